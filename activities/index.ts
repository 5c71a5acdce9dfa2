import type { Services } from '../src/money/services.js';
import { escrowActivities } from './escrows.js';
import { exportActivities } from './exports.js';
import { paymentActivities } from './payments.js';
import { purchaseActivities } from './purchases.js';
import { releasedActivities } from './released.js';
import { saleActivities } from './sales.js';
import { walletActivities } from './wallets.js';
import { webhookActivities } from './webhooks.js';

/** Activity names are one namespace, and running workflows refer to them: never reuse or rename one. */
export function createActivities(services: Services): object {
  const webhooks = webhookActivities(services);
  const purchases = purchaseActivities(services);
  return {
    ...paymentActivities(services, webhooks),
    ...purchases,
    ...escrowActivities(services),
    ...saleActivities(services),
    ...walletActivities(services),
    ...webhooks,
    ...exportActivities(services),
    ...releasedActivities(services, purchases),
  };
}
