import { usdc } from '../../contracts/amount.js';
import { newId } from '../../contracts/ids.js';
import type { WalletFields } from '../../contracts/schemas/wallet.js';
import { sql, type Transaction } from '../../platform/db/database.js';
import { conflict, invalid, notFound, unlessUnavailable } from '../../platform/errors.js';
import { EXPECTED, requireFees } from '../fees/budget.js';
import { baseKeyOf } from '../orgs/keys.js';
import { readOrg } from '../orgs/store.js';
import type { Services } from '../services.js';
import { freezeWith, lockFreezes } from './freezes.js';
import { chooseLedger } from './ledger-choice.js';
import { lockWallet, saveWallet, type WalletRow } from './store.js';
import { startChange } from './workflow.js';

export const DEFAULT_LOW_BALANCE = usdc('5.00');
export const DEFAULT_FLOAT = usdc('5.00');

/** The shared lock keeps a change of the policy from missing a wallet that is joining it. */
async function hasExpired(tx: Transaction, orgId: string, policyId: string): Promise<boolean> {
  const policy = await tx.first<{ expired: boolean }>(sql`
    select coalesce(expires_at <= now(), false) or expiry_applied as expired
    from policies where org_id = ${orgId} and id = ${policyId} for share`);
  if (!policy) throw notFound('policy', policyId);
  return policy.expired;
}

async function requireLivePolicy(
  tx: Transaction,
  orgId: string,
  policyId: string | null | undefined,
): Promise<void> {
  if (policyId && (await hasExpired(tx, orgId, policyId))) {
    throw invalid('policy_id', 'names a policy that has expired; move its expires_at first');
  }
}

export async function createWallet(
  services: Services,
  tx: Transaction,
  orgId: string,
  fields: WalletFields & { agent_id: string },
): Promise<WalletRow> {
  lockFreezes(tx, orgId, 'shared');
  await requireLivePolicy(tx, orgId, fields.policy_id);
  const org = await readOrg(tx, orgId);
  // The chain knows the wallet by our id, so that two organisations can use the same agent_id.
  const id = newId('wal');
  const { addresses } = services.chain.program;
  // While the signer is unavailable, a chore gives the wallet its address on Base later.
  const baseKey =
    services.base && (await baseKeyOf({ ...services, db: tx }, orgId, id).catch(unlessUnavailable));
  const baseAddress = baseKey && services.base?.addressOf(baseKey);
  const wallet = await tx.first<WalletRow>(sql`
    insert into wallets (id, org_id, agent_id, policy_id, label, address, token_account, low_balance_threshold, float_limit, base_address)
    values (${id}, ${orgId}, ${fields.agent_id}, ${fields.policy_id}, ${fields.label},
      ${addresses.wallet(id).toBase58()}, ${addresses.tokenAccount(id).toBase58()},
      ${fields.low_balance_threshold ?? DEFAULT_LOW_BALANCE}, ${fields.float ?? DEFAULT_FLOAT}, ${baseAddress})
    on conflict (org_id, agent_id) do nothing
    returning *`);
  if (!wallet)
    throw conflict('agent_exists', `agent_id: ${JSON.stringify(fields.agent_id)} already has a wallet`);
  await requireFees(tx, { orgId, subject: id, lamports: EXPECTED.wallet });
  startChange(services, tx, wallet, 'created');
  const actor = org.frozen_by;
  const created = actor ? freezeWith(services, tx, wallet, { cause: 'org', actor, reason: null }) : wallet;
  return chooseLedger(services, tx, created, { ledger: fields.ledger ?? org.default_ledger });
}

export async function updateWallet(
  services: Services,
  tx: Transaction,
  { id, org_id }: WalletRow,
  fields: WalletFields,
): Promise<WalletRow> {
  await requireLivePolicy(tx, org_id, fields.policy_id);
  const wallet = await lockWallet(tx, id);
  const {
    policy_id = wallet.policy_id,
    label = wallet.label,
    low_balance_threshold = wallet.low_balance_threshold,
  } = fields;
  const changesPolicy = policy_id !== wallet.policy_id;
  const policy_version = wallet.policy_version + (changesPolicy ? 1 : 0);
  if (changesPolicy) {
    await requireFees(tx, { orgId: org_id, subject: id, lamports: EXPECTED.signature });
    startChange(services, tx, wallet, `policy-${policy_version}`);
  }
  saveWallet(tx, wallet, { policy_id, label, low_balance_threshold, policy_version });
  // Read again for the new policy's budget.
  return chooseLedger(services, tx, await lockWallet(tx, id), fields);
}
