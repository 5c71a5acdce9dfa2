import { keylessActor } from '../../contracts/schemas/activity.js';
import { emit } from '../../events/log/emit.js';
import { sql } from '../../platform/db/database.js';
import { withWallets } from '../policies/changes.js';
import type { PolicyRow } from '../policies/store.js';
import type { Services } from '../services.js';
import { saveStatus } from './freezes.js';
import type { WalletRow } from './store.js';

/** Freezes the policy's wallets, unless its date has moved since. Answers whether the policy is expired. */
export function expirePolicy(services: Services, policyId: string, expiresAt: number): Promise<boolean> {
  return services.db.transaction(async (tx) => {
    const before = await tx.first<PolicyRow>(sql`select * from policies where id = ${policyId} for update`);
    if (before?.expires_at?.getTime() !== expiresAt) return false;
    if (before.expiry_applied) return true;

    const policy = await tx.one<PolicyRow>(
      sql`update policies set expiry_applied = true where id = ${policyId} returning *`,
    );
    const wallets = await tx.rows<WalletRow>(sql`
      select * from wallets where policy_id = ${policyId} and not frozen order by id for no key update`);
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
