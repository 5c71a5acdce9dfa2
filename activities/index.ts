import type { Services } from '../src/money/services.js';
import { escrowActivities } from './escrows.js';
import { exportActivities } from './exports.js';
import { paidCallActivities } from './paid-calls.js';
import { paymentActivities } from './payments.js';
import { retiredActivities } from './retired.js';
import { saleActivities } from './sales.js';
import { walletActivities } from './wallets.js';
import { webhookActivities } from './webhooks.js';

/** Activity names are one namespace, and running workflows refer to them: never reuse or rename one. */
export function createActivities(services: Services): object {
  const webhooks = webhookActivities(services);
  return {
    ...paymentActivities(services, webhooks),
    ...paidCallActivities(services),
    ...escrowActivities(services),
    ...saleActivities(services),
    ...walletActivities(services),
    ...webhooks,
    ...exportActivities(services),
    ...retiredActivities(services),
  };
}
