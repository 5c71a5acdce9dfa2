import { eventRoutes } from '../src/events/log/routes.js';
import { webhookRoutes } from '../src/events/webhooks/routes.js';
import { batchRoutes } from '../src/money/batches/routes.js';
import { depositRoutes } from '../src/money/deposits/routes.js';
import { escrowRoutes } from '../src/money/escrows/routes.js';
import { exportRoutes } from '../src/money/exports/routes.js';
import { treasuryRoutes } from '../src/money/funds/treasury-routes.js';
import { transferRoutes } from '../src/money/funds/wallet-routes.js';
import { guardRoute } from '../src/money/guards/route.js';
import { activityRoutes } from '../src/money/keys/activity-routes.js';
import { keyRoutes } from '../src/money/keys/routes.js';
import { ledgerRoutes } from '../src/money/ledger/routes.js';
import { orgRoutes } from '../src/money/org-admin/routes.js';
import { overviewRoutes } from '../src/money/overview/routes.js';
import { paidCallRoutes } from '../src/money/paid-calls/routes.js';
import { paymentRoutes } from '../src/money/payments/routes.js';
import { policyRoutes } from '../src/money/policies/routes.js';
import { saleRoutes } from '../src/money/sales/routes.js';
import type { Route } from '../src/money/services.js';
import { sessionRoutes } from '../src/money/sessions/routes.js';
import { statementRoutes } from '../src/money/statements/routes.js';
import { walletRoutes } from '../src/money/wallets/routes.js';

/** Every route that takes an API key. */
export const routes: Route[] = [
  ...paymentRoutes,
  ...ledgerRoutes,
  ...batchRoutes,
  ...paidCallRoutes,
  ...walletRoutes,
  guardRoute,
  ...transferRoutes,
  ...depositRoutes,
  ...policyRoutes,
  ...sessionRoutes,
  ...escrowRoutes,
  ...webhookRoutes,
  ...eventRoutes,
  ...saleRoutes,
  ...exportRoutes,
  ...keyRoutes,
  ...activityRoutes,
  ...orgRoutes,
  ...treasuryRoutes,
  ...statementRoutes,
  ...overviewRoutes,
];
