import { keylessActor } from '../../../contracts/schemas/activity.js';
import { emit } from '../../../events/log/emit.js';
import { sql } from '../../../platform/db/database.js';
import type { PolicyRow } from '../../../store/policies.js';
import { lockWallets } from '../../../store/wallets.js';
import type { Services } from '../../services.js';
import { saveStatus } from '../wallets/freezes.js';
import { withWallets } from './changes.js';

/** Freezes the policy's wallets, unless its date has moved since. Returns whether the policy is expired. */
export function expirePolicy(services: Services, policyId: string, expiresAt: number): Promise<boolean> {
  return services.db.transaction(async (tx) => {
    const before = await tx.first<PolicyRow>(sql`select * from policies where id = ${policyId} for update`);
    if (before?.expires_at?.getTime() !== expiresAt) return false;
    if (before.expiry_applied) return true;

    const policy = await tx.one<PolicyRow>(
      sql`update policies set expiry_applied = true where id = ${policyId} returning *`,
    );
    const wallets = await lockWallets(tx, sql`policy_id = ${policyId} and not frozen`);
    for (const wallet of wallets) {
      saveStatus(services, tx, wallet, {
        frozen: true,
        frozen_by: keylessActor('purser'),
        reason: 'policy_expired',
        subjectId: policyId,
      });
    }
    const source = { orgId: policy.org_id, wallet: null, subjectId: policyId };
    emit(services, tx, source, { type: 'policy.expired', data: await withWallets(tx, policy) });
    return true;
  });
}
