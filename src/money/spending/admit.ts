import type { Failure } from '../../contracts/schemas/fields.js';
import type { Violation } from '../../contracts/schemas/spend.js';
import type { Decision, Verdict } from '../../contracts/workflows/approval.js';
import { type Queryable, sql, type Transaction } from '../../platform/db/database.js';
import { OutOfStep } from '../../platform/errors.js';
import { noticeDepositsOf } from '../deposits/notice.js';
import { type Claim, claimFees, claimUnder, dropClaim, EXPECTED } from '../fees/budget.js';
import { requireQuietChain, standingOf } from '../restores/epoch.js';
import type { Services } from '../services.js';
import { bookSession, readSession } from '../sessions/store.js';
import { aheadFailure, aheadReason, markAhead, readBeforeBooks, waitForReconcile } from '../wallets/ahead.js';
import { availableIn, saveWallet, type WalletRow } from '../wallets/store.js';
import { release, unreserve } from './book.js';
import { lookAhead } from './current-books.js';
import {
  DUPLICATE_REQUEST,
  insufficientFunds,
  KEY_REVOKED,
  readConditions,
  tooManyRefusals,
} from './obstacles.js';
import { type Breach, firstViolation, needsApproval, type Situation, violationOf } from './rules.js';
import { type LockedSpend, lockSpend, readSpend, type SpendRow, saveSpend } from './store.js';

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

/** A repeated activity finds the spend further on, and must give the verdict that led there. */
function verdictOf({ state, approval, violation }: SpendRow): Verdict {
  if (state === 'awaiting_approval' && approval)
    return { status: state, expiresAt: Date.parse(approval.expires_at) };
  if (violation) return { status: 'blocked', rule: violation.rule };
  if (state === 'new') throw new OutOfStep('The spend has not been checked against its policy');
  return state === 'released' ? { status: 'failed' } : { status: 'allowed' };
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

function claimOf({ id, org_id }: SpendRow): Claim {
  return { orgId: org_id, subject: id, lamports: EXPECTED.account };
}

/**
 * A record costs the operator rent, so a runaway agent gets only so many an hour, and none past the organisation's
 * fee budget. The rest have no sequence.
 */
export async function block(
  { options }: Services,
  tx: Transaction,
  locked: LockedSpend,
  violation: Violation,
): Promise<LockedSpend> {
  const { recorded, blocked_at } = await tx.one<{ recorded: number; blocked_at: Date }>(sql`
    select count(*)::int as recorded, clock_timestamp() as blocked_at from spends
    where wallet_id = ${locked.wallet.id} and sequence is not null and blocked_at > now() - interval '1 hour'`);
  dropClaim(tx, locked.spend.id);
  const isRecorded = recorded < options.violationsPerHour && !(await claimFees(tx, claimOf(locked.spend)));
  const { wallet, sequence } = isRecorded
    ? takeSequence(tx, locked, {})
    : { wallet: locked.wallet, sequence: null };
  return {
    wallet,
    spend: saveSpend(tx, locked.spend, { state: 'blocked', sequence, violation, blocked_at }),
  };
}

async function fail(
  tx: Transaction,
  locked: LockedSpend,
  failure: Failure,
  onVerdict: OnVerdict,
): Promise<Verdict> {
  await onVerdict(tx, await release(tx, locked), failure);
  return { status: 'failed' };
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
  const asked = await readSpend(services.db, spendId);
  if (asked.state !== 'new') return verdictOf(asked);
  const standing = await standingOf(services, asked.asked_at);
  if (standing === 'restored') {
    const reason = await lookAhead(services, asked);
    if (reason) throw waitForReconcile(reason);
    await requireQuietChain(services);
  }

  for (let hasLookedForDeposits = false; ; hasLookedForDeposits = true) {
    const [chainTime, onChain] = await Promise.all([
      services.chain.now(),
      readBeforeBooks(services, asked.wallet_id, standing !== 'fresh'),
    ]);
    const result = await services.db.transaction(
      async (tx): Promise<Verdict | { short: WalletRow } | { ahead: string }> => {
        const [locked, conditions] = await Promise.all([lockSpend(tx, spendId), readConditions(tx, spendId)]);
        const { wallet, spend, policy } = locked;
        if (spend.state !== 'new') return verdictOf(spend);
        // One that may have been paid before a restore must not be called failed.
        if (wallet.ahead_reason && standing === 'fresh')
          return fail(tx, locked, aheadFailure(wallet.ahead_reason), onVerdict);
        const ahead = aheadReason(wallet, onChain);
        if (ahead) return { ahead };
        if (conditions.is_duplicate) return fail(tx, locked, DUPLICATE_REQUEST, onVerdict);
        if (conditions.is_revoked) return fail(tx, locked, KEY_REVOKED, onVerdict);

        const situation = await situationOf(tx, locked, chainTime);
        const violation = firstViolation(situation);
        if (!violation) {
          const isShort = availableIn(wallet) < spend.amount;
          if (isShort && !hasLookedForDeposits) return { short: wallet };
          const failure = isShort
            ? insufficientFunds(wallet, spend.amount)
            : ((await tooManyRefusals(tx, wallet, policy)) ??
              (await claimUnder(tx, conditions.fee_budget, claimOf(spend))));
          if (failure) return fail(tx, locked, failure, onVerdict);
        }
        const changed = violation
          ? await block(services, tx, locked, violation)
          : await reserve(tx, locked, situation);
        await onVerdict(tx, changed);
        return verdictOf(changed.spend);
      },
    );
    if ('status' in result) return result;
    if ('short' in result) {
      // Someone may have paid in a moment ago.
      await noticeDepositsOf(services, result.short);
      continue;
    }
    await markAhead(services, asked.wallet_id, result.ahead);
    if (standing !== 'fresh') throw waitForReconcile(result.ahead);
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
  const waiting = await readSpend(services.db, spendId);
  if (waiting.state !== 'awaiting_approval') return verdictOf(waiting);
  const [chainTime, ahead] = await Promise.all([services.chain.now(), lookAhead(services, waiting)]);
  if (ahead) throw waitForReconcile(ahead);
  return services.db.transaction(async (tx) => {
    const [locked, { is_revoked, is_duplicate }] = await Promise.all([
      lockSpend(tx, spendId),
      readConditions(tx, spendId),
    ]);
    if (locked.spend.state !== 'awaiting_approval' || !locked.spend.approval) return verdictOf(locked.spend);
    if (is_duplicate) return fail(tx, locked, DUPLICATE_REQUEST, onVerdict);
    if (is_revoked) return fail(tx, locked, KEY_REVOKED, onVerdict);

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
