import { usdc } from '../../../contracts/amount.js';
import { newId } from '../../../contracts/ids.js';
import type { WalletFields } from '../../../contracts/schemas/wallet.js';
import { emit } from '../../../events/log/emit.js';
import { EXPECTED } from '../../../networks/fees.js';
import { join, type Queryable, raw, type Sql, sql, type Transaction } from '../../../platform/db/database.js';
import { conflict, invalid, notFound } from '../../../platform/errors.js';
import { readOrg } from '../../../store/orgs.js';
import { requireTeam } from '../../../store/teams.js';
import {
  lockWallet,
  readWallet,
  refuseIfArchived,
  saveWallet,
  type WalletChanges,
  type WalletRow,
} from '../../../store/wallets.js';
import { presentWallet, sourceOf } from '../../orgs/present-wallet.js';
import { startRefillIfLow } from '../../paying/refills/start.js';
import { requireNotaryFees } from '../../policy/fee-budget.js';
import type { Services } from '../../services.js';
import { freezeWith, lockFreezes, startChange } from './freezes.js';

export const DEFAULT_LOW_BALANCE = usdc('5.00');
const DEFAULT_FLOAT = usdc('5.00');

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
    throw invalid('policy_id', 'names a policy that has expired; give it a later date first');
  }
}

/** Changes a locked wallet's ledger or float. Payments in flight end on the rail that they were admitted to. */
async function chooseLedger(
  services: Services,
  tx: Transaction,
  wallet: WalletRow,
  { ledger = wallet.ledger, float = wallet.float_limit }: Pick<WalletFields, 'ledger' | 'float'>,
): Promise<WalletRow> {
  if (ledger === wallet.ledger && float === wallet.float_limit) return wallet;
  if (ledger === 'compact') {
    const notary = services.networks.requireNotary('A compact ledger');
    if (!wallet.ledger_address) await notary.requireLedgers();
    await requireNotaryFees(
      services,
      tx,
      wallet,
      wallet.ledger_address ? EXPECTED.signature : EXPECTED.ledger,
    );
  }
  const saved = saveWallet(tx, wallet, { ledger, float_limit: float });
  return services.networks.notaryOf(saved)?.followLedger(tx, saved) ?? saved;
}

/** The columns for what a request says of a wallet's team, labels and refill. */
async function groupingColumns(
  { networks }: Services,
  tx: Transaction,
  orgId: string,
  { team, metadata, refill }: WalletFields,
): Promise<WalletChanges> {
  const columns: WalletChanges = {};
  if (team !== undefined) columns.team_id = team && (await requireTeam(tx, orgId, team, 'team'));
  if (metadata !== undefined) columns.metadata = metadata;
  if (refill !== undefined)
    columns.refill = refill && {
      below: String(refill.below),
      to: String(refill.to),
      daily_limit: String(refill.daily_limit),
      network: networks.require(refill.network ?? networks.default.name, 'refill.network').name,
    };
  return columns;
}

/** Announces a wallet once, as soon as it can be used. */
export function announceCreated(services: Services, tx: Transaction, wallet: WalletRow): WalletRow {
  const ready = saveWallet(tx, wallet, { awaits_registration: false });
  emit(services, tx, sourceOf(ready, ready.id), { type: 'wallet.created', data: presentWallet(ready) });
  return ready;
}

/** `onConflict` continues `on conflict`. Returns whether a row was written. */
export async function insertWallet(db: Queryable, columns: WalletChanges, onConflict: Sql): Promise<boolean> {
  const [names, values] = [Object.keys(columns), Object.values(columns) as unknown[]];
  return (
    (await db.run(
      sql`insert into wallets (${raw(names.join(', '))}) values (${join(values)}) on conflict ${onConflict}`,
    )) > 0
  );
}

export async function createWallet(
  services: Services,
  tx: Transaction,
  orgId: string,
  fields: WalletFields & { agent_id: string },
): Promise<WalletRow> {
  const {
    agent_id,
    policy_id,
    label,
    low_balance_threshold = DEFAULT_LOW_BALANCE,
    float = DEFAULT_FLOAT,
  } = fields;
  const { all, notary } = services.networks;
  lockFreezes(tx, orgId, 'shared');
  await requireLivePolicy(tx, orgId, policy_id);
  const org = await readOrg(tx, orgId);
  const id = newId('wal');
  const columns = {
    id,
    org_id: orgId,
    agent_id,
    policy_id,
    label,
    low_balance_threshold,
    float_limit: float,
    awaits_registration: true,
    ...(await groupingColumns(services, tx, orgId, fields)),
  };
  for (const network of all) Object.assign(columns, await network.addressColumns(tx, columns));
  if (!(await insertWallet(tx, columns, sql`(org_id, agent_id) do nothing`)))
    throw conflict('agent_exists', `agent_id: ${JSON.stringify(fields.agent_id)} already has a wallet`);
  const stored = await readWallet(tx, id);
  await requireNotaryFees(services, tx, stored, EXPECTED.wallet);
  const wallet = notary ? stored : announceCreated(services, tx, stored);
  startChange(services, tx, wallet, 'created');
  const actor = org.frozen_by;
  const created = actor ? freezeWith(services, tx, wallet, { cause: 'org', actor, reason: null }) : wallet;
  await startRefillIfLow(services, tx, created);
  return chooseLedger(services, tx, created, { ledger: fields.ledger ?? org.default_ledger });
}

export async function updateWallet(
  services: Services,
  tx: Transaction,
  { id, org_id }: WalletRow,
  fields: WalletFields,
): Promise<WalletRow> {
  await requireLivePolicy(tx, org_id, fields.policy_id);
  const grouping = await groupingColumns(services, tx, org_id, fields);
  const wallet = await lockWallet(tx, id);
  refuseIfArchived(wallet);
  const {
    policy_id = wallet.policy_id,
    label = wallet.label,
    low_balance_threshold = wallet.low_balance_threshold,
  } = fields;
  const changesPolicy = policy_id !== wallet.policy_id;
  const policy_version = wallet.policy_version + (changesPolicy ? 1 : 0);
  if (changesPolicy) {
    await requireNotaryFees(services, tx, wallet, EXPECTED.signature);
    startChange(services, tx, wallet, `policy-${policy_version}`);
  }
  const saved = saveWallet(tx, wallet, {
    policy_id,
    label,
    low_balance_threshold,
    policy_version,
    ...grouping,
  });
  await startRefillIfLow(services, tx, saved);
  // Read again for the new policy's budget.
  return chooseLedger(services, tx, await lockWallet(tx, id), fields);
}
