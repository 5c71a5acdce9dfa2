import { isDeepStrictEqual } from 'node:util';
import { newId } from '../../../contracts/ids.js';
import type { EventData } from '../../../contracts/schemas/event-data.js';
import type { PolicyFields } from '../../../contracts/schemas/policy.js';
import type { WorkflowStart } from '../../../contracts/workflows/temporal.js';
import type { PolicyChangeInput } from '../../../contracts/workflows/wallet.js';
import { workflowIds } from '../../../contracts/workflows/workflow-ids.js';
import { emit } from '../../../events/log/emit.js';
import { EXPECTED } from '../../../networks/fees.js';
import { clock } from '../../../platform/clock.js';
import { join, type Queryable, raw, sql, type Transaction } from '../../../platform/db/database.js';
import { conflict, invalid, notFound } from '../../../platform/errors.js';
import { NO_LIMITS, type PolicyRow, type PolicyRules } from '../../../store/policies.js';
import { IS_UNSYNCED } from '../../../store/wallets.js';
import { requireNotaryFees } from '../../policy/fee-budget.js';
import { presentPolicy } from '../../policy/present.js';
import type { Services } from '../../services.js';

const FIELDS = Object.keys(NO_LIMITS) as Array<keyof PolicyRules>;
const COLUMNS = raw(FIELDS.join(', '));

function valuesOf(rules: PolicyRules): ReturnType<typeof join> {
  return join(FIELDS.map((field) => rules[field]));
}

function requireFuture(date: Date | null): void {
  if (date && date <= clock.date())
    throw invalid('expires_at', 'must lie in the future; send null for no expiry');
}

async function lockPolicy(tx: Transaction, orgId: string, id: string): Promise<PolicyRow> {
  const policy = await tx.first<PolicyRow>(
    sql`select * from policies where org_id = ${orgId} and id = ${id} for update`,
  );
  if (!policy) throw notFound('policy', id);
  return policy;
}

export async function withWallets(db: Queryable, policy: PolicyRow): Promise<EventData<'policy.expired'>> {
  const { count, first } = await db.one<{ count: number; first: string | null }>(sql`
    select count(*)::int, min(id) as first from wallets where policy_id = ${policy.id}`);
  return { ...presentPolicy(policy), wallet_count: count, wallet_id: count === 1 ? first : null };
}

function pendingExpiry(policy: PolicyRow): number | null {
  return policy.expiry_applied ? null : (policy.expires_at?.getTime() ?? null);
}

export function policyWorkflow(policy: PolicyRow, before?: PolicyRow): WorkflowStart {
  const input: PolicyChangeInput = {
    policyId: policy.id,
    version: policy.version,
    expiresAt: pendingExpiry(policy),
    replacesTimer: before !== undefined && pendingExpiry(before) !== null,
  };
  return { type: 'policyChange', id: workflowIds.policy(policy.id, policy.version), input };
}

export async function createPolicy(
  services: Services,
  tx: Transaction,
  orgId: string,
  fields: PolicyFields,
): Promise<PolicyRow> {
  const rules = { ...NO_LIMITS, ...fields };
  requireFuture(rules.expires_at);
  const policy = await tx.one<PolicyRow>(sql`
    insert into policies (id, org_id, ${COLUMNS}) values (${newId('pol')}, ${orgId}, ${valuesOf(rules)}) returning *`);
  if (policy.expires_at) services.workflows.start(tx, policyWorkflow(policy));
  return policy;
}

export async function updatePolicy(
  services: Services,
  tx: Transaction,
  { orgId, id }: { orgId: string; id: string },
  fields: PolicyFields,
): Promise<void> {
  const before = await lockPolicy(tx, orgId, id);
  const wanted = { ...before, ...fields };
  const [from, to] = [presentPolicy(before), presentPolicy(wanted)];
  const changed = FIELDS.filter((field) => !isDeepStrictEqual(from[field], to[field]));
  if (changed.length === 0) return;
  const movesDate = changed.includes('expires_at');
  if (movesDate) requireFuture(wanted.expires_at);

  const policy = await tx.one<PolicyRow>(sql`
    update policies set (${COLUMNS}) = row(${valuesOf(wanted)}),
      version = version + 1, expiry_applied = ${before.expiry_applied && !movesDate}
    where id = ${id} returning *`);
  // The new version also renews each wallet's copy of the budget.
  if (services.networks.notary?.isAffected(before, policy) ?? changed.includes('daily_budget')) {
    const wallets = await tx.rows<{ id: string }>(sql`
      update wallets set policy_version = policy_version + 1
      where id in (select id from wallets where policy_id = ${id} order by id for no key update) returning id`);
    // The claim ends with the first of them that lands.
    const lamports = BigInt(wallets.length) * EXPECTED.signature;
    if (wallets[0]) await requireNotaryFees(services, tx, { ...wallets[0], org_id: orgId }, lamports);
  }
  services.workflows.start(tx, policyWorkflow(policy, before));
  const changes = Object.fromEntries(changed.map((field) => [field, { from: from[field], to: to[field] }]));
  const data = { ...(await withWallets(tx, policy)), changes };
  emit(services, tx, { orgId, wallet: null, subjectId: id }, { type: 'policy.updated', data });
}

export async function deletePolicy(tx: Transaction, orgId: string, id: string): Promise<void> {
  const policy = await lockPolicy(tx, orgId, id);
  // An archived wallet spends nothing, and nobody would find it to give it another.
  tx.write(
    sql`update wallets set policy_id = null, policy_version = policy_version + 1 where policy_id = ${id} and archived_at is not null`,
  );
  const { wallet_count } = await withWallets(tx, policy);
  if (wallet_count > 0) {
    throw conflict(
      'policy_in_use',
      wallet_count === 1
        ? 'A wallet uses this policy. Give it another first.'
        : `${wallet_count} wallets use this policy. Give them another first.`,
    );
  }
  await tx.run(sql`delete from policies where id = ${id}`);
}

const WALLETS_AT_ONCE = 16;

/** Brings the notary up to every wallet of a policy. */
export async function syncPolicy(
  { db, networks: { notary } }: Services,
  policyId: string,
  signal: AbortSignal,
): Promise<void> {
  while (notary) {
    const walletIds = await walletsBehind(db, policyId, WALLETS_AT_ONCE);
    if (walletIds.length === 0) return;
    await Promise.all(walletIds.map((walletId) => notary.syncWallet(walletId, signal)));
  }
}

/** The wallets of a policy whose chain accounts are behind, at most `limit` of them. */
export async function walletsBehind(db: Queryable, policyId: string, limit: number): Promise<string[]> {
  const rows = await db.rows<{ id: string }>(sql`
    select id from wallets
    where policy_id = ${policyId} and ${IS_UNSYNCED}
    limit ${limit}`);
  return rows.map(({ id }) => id);
}
