import { eventRoutes } from '../src/events/log/routes.js';
import { webhookRoutes } from '../src/events/webhooks/routes.js';
import { keyRoutes } from '../src/money/admin/keys/routes.js';
import { orgRoutes } from '../src/money/admin/org-routes.js';
import { memberRoutes } from '../src/money/admin/people/member-routes.js';
import { policyRoutes } from '../src/money/admin/policies/routes.js';
import { teamRoutes } from '../src/money/admin/team-routes.js';
import { guardRoute } from '../src/money/admin/wallets/guardians.js';
import { walletRoutes } from '../src/money/admin/wallets/routes.js';
import { batchRoutes } from '../src/money/paying/batches/routes.js';
import { credentialRoutes } from '../src/money/paying/calls/credential-routes.js';
import { paidCallRoutes } from '../src/money/paying/calls/routes.js';
import { depositRoutes } from '../src/money/paying/deposits.js';
import { escrowRoutes } from '../src/money/paying/escrows/routes.js';
import { paymentRoutes } from '../src/money/paying/payments/routes.js';
import { treasuryRoutes } from '../src/money/paying/transfers/treasury-routes.js';
import { transferRoutes } from '../src/money/paying/transfers/wallet-routes.js';
import { sessionRoutes } from '../src/money/policy/sessions/routes.js';
import { activityRoutes } from '../src/money/reports/activity-routes.js';
import { exportRoutes } from '../src/money/reports/exports/routes.js';
import { overviewRoutes } from '../src/money/reports/overview/routes.js';
import { paymentListRoute } from '../src/money/reports/payment-search.js';
import { statementRoutes } from '../src/money/reports/statements/routes.js';
import { reportRoutes } from '../src/money/reports/totals/routes.js';
import { saleRoutes } from '../src/money/selling/routes.js';
import type { Route } from '../src/money/services.js';

/** Every route that takes an API key. */
export const routes: Route[] = [
  ...paymentRoutes,
  paymentListRoute,
  ...batchRoutes,
  ...paidCallRoutes,
  ...credentialRoutes,
  ...walletRoutes,
  guardRoute,
  ...transferRoutes,
  ...depositRoutes,
  ...teamRoutes,
  ...policyRoutes,
  ...sessionRoutes,
  ...escrowRoutes,
  ...webhookRoutes,
  ...eventRoutes,
  ...saleRoutes,
  ...exportRoutes,
  ...keyRoutes,
  ...memberRoutes,
  ...activityRoutes,
  ...orgRoutes,
  ...treasuryRoutes,
  ...statementRoutes,
  ...reportRoutes,
  ...overviewRoutes,
];
