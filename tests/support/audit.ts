import { runAudit } from './product/money.js';

export function auditAll({ db, networks }, options = {}) {
  return runAudit({ db, auditors: networks.all.map(({ auditor }) => auditor) }, options);
}

/** Where an organisation's books differ from the chains, with no allowance for a node that lags. */
export async function differencesOf(services, org, options = {}) {
  return (await auditAll(services, { orgId: org.id, lagMs: 0, ...options })).differences;
}
