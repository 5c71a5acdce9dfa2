import { formatAmount } from '../../contracts/amount.js';
import type { Failure } from '../../contracts/schemas/fields.js';
import type { Violation } from '../../contracts/schemas/spend.js';
import type { Decision, Verdict } from '../../contracts/workflows/approval.js';
import { type Queryable, sql, type Transaction } from '../../platform/db/database.js';
import { noticeDepositsOf } from '../deposits/notice.js';
import type { Services } from '../services.js';
import { bookSession, readSession } from '../sessions/store.js';
import { availableIn, saveWallet, type WalletRow } from '../wallets/store.js';
import { unreserve } from './book.js';
import { type Breach, firstViolation, needsApproval, type Situation, violationOf } from './rules.js';
import { type LockedSpend, lockSpend, type SpendRow, saveSpend } from './store.js';

/** Lets the payment or escrow follow its spend's new state, in the same transaction. */
export type OnVerdict = (tx: Transaction, changed: LockedSpend, failure?: Failure) => Promise<void>;

export async function situationOf(
  db: Queryable,
  {
    wallet,
    spend,
    policy,
  }: Pick<Situation, 'wallet' | 'policy'> & { spend: Pick<SpendRow, 'amount' | 'domain' | 'session_id'> },
  chainTime: number,
): Promise<Situation> {
  const session = spend.session_id ? await readSession(db, spend.session_id) : null;
  return { spend, wallet, policy, session, chainTime, now: new Date() };
}

export function insufficientFunds(wallet: WalletRow, amount: bigint): Failure {
  const message = `The wallet has ${formatAmount(availableIn(wallet))} USDC available, and ${formatAmount(amount)} is needed.`;
  return { code: 'insufficient_funds', message };
}

/** A repeated activity finds the spend further on, and must give the verdict that led there. */
function verdictOf({ state, approval, violation, sequence }: SpendRow): Verdict {
  if (state === 'awaiting_approval' && approval)
    return { status: state, expiresAt: Date.parse(approval.expires_at) };
  if (violation) return { status: 'blocked', rule: violation.rule };
  return sequence === null ? { status: 'failed' } : { status: 'allowed' };
}

function takeSequence(
  tx: Transaction,
  { wallet, spend }: LockedSpend,
  changes: Partial<WalletRow>,
): { wallet: WalletRow; sequence: bigint } {
  if (spend.sequence !== null) return { wallet, sequence: spend.sequence };
  const sequence = wallet.next_sequence;
  return { wallet: saveWallet(tx, wallet, { ...changes, next_sequence: sequence + 1n }), sequence };
}

/** A record costs the operator rent, so a runaway agent gets only so many an hour. The rest have no sequence. */
export async function block(
  { options }: Services,
  tx: Transaction,
  locked: LockedSpend,
  violation: Violation,
): Promise<LockedSpend> {
  const { recorded } = await tx.one<{ recorded: number }>(sql`
    select count(*)::int as recorded from spends
    where wallet_id = ${locked.wallet.id} and sequence is not null and blocked_at > now() - interval '1 hour'`);
  const { wallet, sequence } =
    recorded < options.violationsPerHour
      ? takeSequence(tx, locked, {})
      : { wallet: locked.wallet, sequence: null };
  return {
    wallet,
    spend: saveSpend(tx, locked.spend, {
      state: 'blocked',
      sequence,
      violation,
      blocked_at: new Date(),
    }),
  };
}

async function reserve(tx: Transaction, locked: LockedSpend, situation: Situation): Promise<LockedSpend> {
  const { amount, session_id } = locked.spend;
  const { wallet, sequence } = takeSequence(tx, locked, {
    reserved: locked.wallet.reserved + amount,
    reserved_calls: locked.wallet.reserved_calls + 1,
  });
  if (session_id) await bookSession(tx, session_id, { reserved: amount, spent: 0n });
  if (!needsApproval(situation))
    return { wallet, spend: saveSpend(tx, locked.spend, { state: 'reserved', sequence }) };

  const expires_at = new Date(Date.now() + situation.policy.approval_timeout_seconds * 1000).toISOString();
  const approval = { status: 'pending', expires_at, reason: null } as const;
  return {
    wallet,
    spend: saveSpend(tx, locked.spend, { state: 'awaiting_approval', sequence, approval }),
  };
}

/** Under the wallet's lock: checks the policy with spends in flight counted, reserves, and allots the sequence. */
export async function admit(services: Services, spendId: string, onVerdict: OnVerdict): Promise<Verdict> {
  for (let hasLookedForDeposits = false; ; hasLookedForDeposits = true) {
    const chainTime = await services.chain.now();
    const result = await services.db.transaction(async (tx): Promise<Verdict | { short: WalletRow }> => {
      const locked = await lockSpend(tx, spendId);
      const { wallet, spend } = locked;
      if (spend.state !== 'new') return verdictOf(spend);

      const situation = await situationOf(tx, locked, chainTime);
      const violation = firstViolation(situation);
      if (violation || availableIn(wallet) >= spend.amount) {
        const changed = violation
          ? await block(services, tx, locked, violation)
          : await reserve(tx, locked, situation);
        await onVerdict(tx, changed);
        return verdictOf(changed.spend);
      }
      if (!hasLookedForDeposits) return { short: wallet };
      const released = saveSpend(tx, spend, { state: 'released' });
      await onVerdict(tx, { wallet, spend: released }, insufficientFunds(wallet, spend.amount));
      return verdictOf(released);
    });
    if (!('short' in result)) return result;
    // Someone may have paid in a moment ago.
    await noticeDepositsOf(services, result.short);
  }
}

function refusalOf({ status, reason }: Decision): Breach | undefined {
  if (status === 'approved') return undefined;
  const nothing = { limit: null, attempted: null };
  if (status === 'timed_out')
    return { rule: 'approval_timeout', ...nothing, message: 'Nobody approved it in time.' };
  return {
    rule: 'approval_rejected',
    ...nothing,
    message: reason ? `It was rejected: ${reason}` : 'It was rejected.',
  };
}

/** Ends the wait for a person. An approved spend meets the policy and the wallet as they are now. */
export async function decide(
  services: Services,
  spendId: string,
  decision: Decision,
  onVerdict: OnVerdict,
): Promise<Verdict> {
  const chainTime = await services.chain.now();
  return services.db.transaction(async (tx) => {
    const locked = await lockSpend(tx, spendId);
    if (locked.spend.state !== 'awaiting_approval' || !locked.spend.approval) return verdictOf(locked.spend);

    // Its own reservation must not count against it.
    const spend = saveSpend(tx, locked.spend, {
      state: 'reserved',
      approval: { ...locked.spend.approval, ...decision },
    });
    const { amount } = spend;
    const { reserved, reserved_calls } = locked.wallet;
    const others = { ...locked.wallet, reserved: reserved - amount, reserved_calls: reserved_calls - 1 };
    const situation = await situationOf(tx, { ...locked, wallet: others }, chainTime);
    if (situation.session) situation.session.reserved -= amount;

    const refusal = refusalOf(decision);
    const violation = refusal ? violationOf(situation, refusal) : firstViolation(situation);
    const decided = { wallet: locked.wallet, spend };
    const changed = violation
      ? await block(services, tx, { spend, wallet: await unreserve(tx, decided) }, violation)
      : decided;
    await onVerdict(tx, changed);
    return verdictOf(changed.spend);
  });
}
