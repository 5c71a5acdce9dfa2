import { isId } from '../../contracts/ids.js';
import type { Failure } from '../../contracts/schemas/fields.js';
import type { Decision, Verdict } from '../../contracts/workflows/approval.js';
import { logActivity } from '../../platform/activity.js';
import type { Transaction } from '../../platform/db/database.js';
import { OutOfStep } from '../../platform/errors.js';
import { claimUnder } from '../fees/budget.js';
import { type PolicyRules, rulesOf } from '../policies/store.js';
import type { Services } from '../services.js';
import { waitForOperator, waitForReconcile } from '../wallets/ahead.js';
import { readWallet } from '../wallets/store.js';
import { withCurrentBooks } from './admission.js';
import { release, unreserve } from './book.js';
import { chainTimeFor, lookAhead } from './current-books.js';
import { deciderOf } from './decider.js';
import { DUPLICATE_REQUEST, KEY_REVOKED, readConditions, tooManyRefusals } from './obstacles.js';
import { type Breach, firstViolation, violationOf } from './rules.js';
import { lockedSituation } from './situation.js';
import { type LockedSpend, lockSpend, readSpend, type SpendRow, saveSpend } from './store.js';
import { block, dispatch, feeClaimOf, reserve, wayOf } from './ways.js';

/** Lets the payment or escrow follow its spend's new state, in the same transaction. */
export type OnVerdict = (tx: Transaction, changed: LockedSpend, failure?: Failure) => Promise<void>;

/** A repeated activity finds the spend further on, and must give the verdict that led there. */
function verdictOf({ id, state, approval, violation, via }: SpendRow): Verdict {
  if (state === 'in_doubt') throw waitForOperator(id);
  if (state === 'awaiting_approval' && approval)
    return { status: state, expiresAt: Date.parse(approval.expires_at) };
  if (violation) return { status: 'blocked', rule: violation.rule };
  if (state === 'new') throw new OutOfStep('The spend has not been checked against its policy');
  if (state === 'released') return { status: 'failed' };
  return via === 'float' || via === 'base' ? { status: 'allowed', via } : { status: 'allowed' };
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

/** Under the wallet's lock: checks the policy with spends in flight counted, reserves, and chooses how it is paid. */
export async function admit(
  services: Services,
  spendId: string,
  onVerdict: OnVerdict,
  createsAccount = false,
): Promise<Verdict> {
  const asked = await readSpend(services.db, spendId);
  if (asked.state !== 'new') return verdictOf(asked);
  return withCurrentBooks(services, asked, async (tx, { chainTime, stoppage, shortage }) => {
    const [locked, conditions] = await Promise.all([lockSpend(tx, spendId), readConditions(tx, spendId)]);
    const { wallet, spend, policy } = locked;
    if (spend.state !== 'new') return verdictOf(spend);
    const stopped = stoppage(wallet, conditions);
    if (stopped) return fail(tx, locked, stopped, onVerdict);

    const violation = firstViolation(await lockedSituation(tx, locked, conditions, chainTime));
    if (!violation) {
      const claim = feeClaimOf(spend, wayOf(locked, conditions.is_call), createsAccount);
      const failure =
        shortage(wallet, spend) ??
        (await tooManyRefusals(tx, wallet, policy)) ??
        (await claimUnder(tx, conditions, claim));
      if (failure) return fail(tx, locked, failure, onVerdict);
    }
    const changed = violation
      ? await block(services, tx, locked, violation)
      : await reserve(services, tx, locked, conditions.is_call);
    await onVerdict(tx, changed);
    return verdictOf(changed.spend);
  });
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

/**
 * Ends the wait for a person. An approved spend meets the policy and the wallet as they are now. An approval that the
 * policy does not accept changes nothing, so the verdict is still `awaiting_approval`.
 */
export async function decide(
  services: Services,
  spendId: string,
  decision: Decision,
  onVerdict: OnVerdict,
): Promise<Verdict> {
  const waiting = await readSpend(services.db, spendId);
  if (waiting.state !== 'awaiting_approval') return verdictOf(waiting);
  const decided_by = deciderOf(services.vault, spendId, decision);
  const isRefusedUnder = ({ approve_by_signal }: PolicyRules): boolean =>
    decision.status === 'approved' && decided_by?.type === 'signal' && !approve_by_signal;
  if (isRefusedUnder(await rulesOf(services.db, await readWallet(services.db, waiting.wallet_id)))) {
    services.log.warn({ id: spendId }, 'an approval by signal was dropped, since the policy forbids it');
    return verdictOf(waiting);
  }
  const [chainTime, ahead] = await Promise.all([
    chainTimeFor(services, waiting),
    lookAhead(services, waiting),
  ]);
  if (ahead) throw waitForReconcile(ahead);
  return services.db.transaction(async (tx) => {
    const [locked, conditions] = await Promise.all([lockSpend(tx, spendId), readConditions(tx, spendId)]);
    const { is_revoked, is_duplicate, is_call } = conditions;
    if (locked.spend.state !== 'awaiting_approval' || !locked.spend.approval) return verdictOf(locked.spend);
    if (is_duplicate) return fail(tx, locked, DUPLICATE_REQUEST, onVerdict);
    if (is_revoked) return fail(tx, locked, KEY_REVOKED, onVerdict);
    // The policy may have changed while the chain was read.
    if (isRefusedUnder(locked.policy)) return verdictOf(locked.spend);

    const { status, reason } = decision;
    if (decided_by) {
      const action = `${isId('pay', spendId) ? 'payments' : 'escrows'}.${status === 'approved' ? 'approve' : 'reject'}`;
      logActivity(tx, {
        orgId: waiting.org_id,
        actor: decided_by,
        action,
        subjectId: spendId,
        fields: { reason },
      });
    }

    // Its own reservation must not count against it.
    const spend = saveSpend(tx, locked.spend, {
      state: 'reserved',
      approval: { ...locked.spend.approval, status, reason, decided_by },
    });
    const { amount } = spend;
    const { reserved, reserved_calls, base_reserved } = locked.wallet;
    const others = {
      ...locked.wallet,
      reserved: reserved - amount,
      reserved_calls: reserved_calls - 1,
      base_reserved: base_reserved - (spend.network === 'base' ? amount : 0n),
    };
    const situation = await lockedSituation(tx, { ...locked, wallet: others }, conditions, chainTime);
    if (situation.session) situation.session.reserved -= amount;

    const refusal = refusalOf(decision);
    const violation = refusal ? violationOf(situation, refusal) : firstViolation(situation);
    const decided = { wallet: locked.wallet, spend };
    const changed = violation
      ? await block(services, tx, { spend, wallet: await unreserve(tx, decided) }, violation)
      : dispatch(services, tx, { ...locked, spend }, is_call);
    await onVerdict(tx, changed);
    return verdictOf(changed.spend);
  });
}
