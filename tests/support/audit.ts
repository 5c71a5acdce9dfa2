import { runAudit } from './product/money.js';

/** Where an organisation's books differ from the chains, with no allowance for a node that lags. */
export async function differencesOf(services, org, options = {}) {
  return (await runAudit(services, { orgId: org.id, lagMs: 0, ...options })).differences;
}
