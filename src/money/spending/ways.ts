// Where a spend goes once it has its verdict: to a record or to an entry. Everything here runs under `lockSpend`.

import { greatest } from '../../contracts/amount.js';
import { isId } from '../../contracts/ids.js';
import type { Violation } from '../../contracts/schemas/spend.js';
import { sql, type Transaction } from '../../platform/db/database.js';
import { type Claim, claimFees, dropClaim, EXPECTED } from '../fees/budget.js';
import type { Services } from '../services.js';
import { bookSession } from '../sessions/store.js';
import { moveFor } from '../wallets/float-levels.js';
import { callKeeper } from '../wallets/keeper.js';
import { saveWallet, type WalletRow } from '../wallets/store.js';
import { queueEntries, queueNote } from './entry-queue.js';
import { needsApproval } from './rules.js';
import { type LockedSpend, type SpendRow, type SpendUnderPolicy, saveSpend, type Via } from './store.js';

export type Way = Via | 'record';

/** A spend that has a sequence was admitted while its wallet kept records, and stays one. */
function takesEntry({ wallet, spend }: LockedSpend): boolean {
  if (spend.network === 'base') return true;
  return wallet.ledger === 'compact' && spend.sequence === null && isId('pay', spend.id);
}

export function wayOf(locked: SpendUnderPolicy, isCall: boolean): Way {
  const { wallet, spend, policy } = locked;
  if (spend.network === 'base') return 'base';
  // A batch adds up the payments to one payee, so a transfer with a memo needs a transaction of its own.
  if (!takesEntry(locked) || spend.chain_memo || spend.amount >= policy.high_value_threshold) return 'record';
  if (!isCall) return 'batch';
  return wallet.float_reserved + spend.amount <= greatest(wallet.float_limit, wallet.float_balance)
    ? 'float'
    : 'hold';
}

export function feeClaimOf({ id, org_id, network }: SpendRow, way: Way, createsAccount = false): Claim {
  const paysRent = way === 'record' || way === 'hold' || createsAccount;
  return { orgId: org_id, subject: id, network, lamports: paysRent ? EXPECTED.account : EXPECTED.signature };
}

export function takeSequence(
  tx: Transaction,
  { wallet, spend }: LockedSpend,
  changes: Partial<WalletRow> = {},
): { wallet: WalletRow; sequence: bigint } {
  if (spend.sequence !== null) return { wallet, sequence: spend.sequence };
  const sequence = wallet.next_sequence;
  return { wallet: saveWallet(tx, wallet, { ...changes, next_sequence: sequence + 1n }), sequence };
}

/**
 * An entry costs next to nothing. A record costs the operator rent, so a runaway agent gets only so many an hour, and
 * none past the organisation's fee budget. The rest have no sequence.
 */
export async function block(
  services: Services,
  tx: Transaction,
  locked: LockedSpend,
  violation: Violation,
): Promise<LockedSpend> {
  const { recorded, blocked_at } = await tx.one<{ recorded: number; blocked_at: Date }>(sql`
    select count(*)::int as recorded, clock_timestamp() as blocked_at from spends
    where wallet_id = ${locked.wallet.id} and sequence is not null and blocked_at > now() - interval '1 hour'`);
  dropClaim(tx, locked.spend.id);
  const blocked = { state: 'blocked', violation, blocked_at } as const;
  if (takesEntry(locked)) {
    return {
      wallet: queueNote(services, tx, locked.wallet, { paymentId: locked.spend.id, outcome: 'violation' }),
      spend: saveSpend(tx, locked.spend, { ...blocked, via: 'batch' }),
    };
  }
  const isRecorded =
    recorded < services.options.violationsPerHour &&
    !(await claimFees(tx, feeClaimOf(locked.spend, 'record')));
  const { wallet, sequence } = isRecorded
    ? takeSequence(tx, locked)
    : { wallet: locked.wallet, sequence: null };
  return { wallet, spend: saveSpend(tx, locked.spend, { ...blocked, sequence }) };
}

/** Sends an allowed spend on its way. `reserving` is what its reservation changes, if it has none yet. */
export function dispatch(
  services: Services,
  tx: Transaction,
  locked: SpendUnderPolicy,
  isCall: boolean,
  reserving: Partial<WalletRow> = {},
): LockedSpend {
  const { spend, policy } = locked;
  const way = wayOf(locked, isCall);
  if (way === 'record' || way === 'hold') {
    const { wallet, sequence } = takeSequence(tx, locked, reserving);
    return {
      wallet,
      spend: saveSpend(tx, spend, { state: 'reserved', sequence, via: way === 'hold' ? way : null }),
    };
  }
  const float_reserved = locked.wallet.float_reserved + (way === 'float' ? spend.amount : 0n);
  const wallet = saveWallet(tx, locked.wallet, { ...reserving, float_reserved });
  if (way === 'batch')
    queueEntries(tx, wallet.id, [{ paymentId: spend.id, outcome: 'settled', money: 'paid' }]);
  const isFloatLow = way === 'float' && moveFor(wallet, policy, { now: Date.now() / 1000 }) > 0n;
  return {
    wallet: isFloatLow ? callKeeper(services, tx, wallet, 'now') : wallet,
    spend: saveSpend(tx, spend, { state: 'reserved', via: way }),
  };
}

/** Reserves a spend that no rule forbids. One that may get an entry finds its way only once it is approved. */
export async function reserve(
  services: Services,
  tx: Transaction,
  locked: SpendUnderPolicy,
  isCall: boolean,
): Promise<LockedSpend> {
  const { spend, policy } = locked;
  const reserving = {
    reserved: locked.wallet.reserved + spend.amount,
    reserved_calls: locked.wallet.reserved_calls + 1,
    ...(spend.network === 'base' && { base_reserved: locked.wallet.base_reserved + spend.amount }),
  };
  if (spend.session_id) await bookSession(tx, spend.session_id, { reserved: spend.amount, spent: 0n });
  if (!needsApproval(locked)) return dispatch(services, tx, locked, isCall, reserving);

  const { wallet, sequence } =
    wayOf(locked, isCall) === 'record'
      ? takeSequence(tx, locked, reserving)
      : { wallet: saveWallet(tx, locked.wallet, reserving), sequence: null };
  const expires_at = new Date(Date.now() + policy.approval_timeout_seconds * 1000).toISOString();
  const approval = { status: 'pending', expires_at, reason: null, decided_by: null } as const;
  return { wallet, spend: saveSpend(tx, spend, { state: 'awaiting_approval', sequence, approval }) };
}
