import { depositRoutes } from '../src/deposits/routes.js';
import { escrowRoutes } from '../src/escrows/routes.js';
import { eventRoutes } from '../src/events/routes.js';
import { exportRoutes } from '../src/exports/routes.js';
import type { Route } from '../src/http/route.js';
import { keyRoutes } from '../src/keys/routes.js';
import { orgRoutes } from '../src/orgs/routes.js';
import { overviewRoutes } from '../src/overview/routes.js';
import { paidCallRoutes } from '../src/paid-calls/routes.js';
import { paymentRoutes } from '../src/payments/routes.js';
import { policyRoutes } from '../src/policies/routes.js';
import { saleRoutes } from '../src/sales/routes.js';
import { sessionRoutes } from '../src/sessions/routes.js';
import { transferRoutes } from '../src/transfers/routes.js';
import { walletRoutes } from '../src/wallets/routes.js';
import { webhookRoutes } from '../src/webhooks/routes.js';

/** Every route that takes an API key. */
export const routes: Route[] = [
  ...paymentRoutes,
  ...paidCallRoutes,
  ...walletRoutes,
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
  ...orgRoutes,
  ...overviewRoutes,
];
