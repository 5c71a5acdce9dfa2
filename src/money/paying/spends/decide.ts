// A person's decision on a spend that waits for one.

import { type Actor, keylessActor } from '../../../contracts/schemas/activity.js';
import type { Approval } from '../../../contracts/schemas/spend.js';
import { type Decision, MAX_SENDER_NAME, type Verdict } from '../../../contracts/workflows/approval.js';
import { OBJECTIONS } from '../../../networks/rail.js';
import { logActivity } from '../../../platform/activity.js';
import type { Transaction } from '../../../platform/db/database.js';
import type { Vault } from '../../../platform/secrets.js';
import { waitForReconcile } from '../../../store/out-of-sync.js';
import { type PolicyRules, rulesOfWallet } from '../../../store/policies.js';
import { type Locked, lockSpend } from '../../../store/spends.js';
import { afterReserving } from '../../books/in-memory.js';
import { type Breach, firstViolation, violationOf } from '../../policy/rules.js';
import { readSession } from '../../policy/sessions/store.js';
import { budgetOwners, lockBudgets, sharedLimits } from '../../policy/shared-budgets.js';
import type { Services } from '../../services.js';
import { checkSync } from './current-books.js';
import { onRail, readConditions, situate, verdictOf } from './judge.js';
import { isEscrow, type Read, reservationOf, type Subject } from './subjects.js';
import { draftOf, failSpend, stage, type Update, writeDraft } from './update.js';
import { blocking } from './violations.js';

/** Anyone who can reach Temporal can signal a decision, and could name any key in it. So the API seals who decided. */
export function sealDecider(vault: Vault, spendId: string, status: Decision['status'], actor: Actor): string {
  return vault.seal(JSON.stringify({ decides: `${spendId} ${status}`, actor }));
}

function deciderOf(vault: Vault, spendId: string, { status, by = '' }: Decision): Actor | null {
  if (status === 'timed_out') return null;
  try {
    const { decides, actor } = JSON.parse(vault.openText(by));
    return decides === `${spendId} ${status}` ? actor : keylessActor('signal');
  } catch {
    const isName = by.length <= MAX_SENDER_NAME && !/[\p{Cc}\p{Surrogate}]/u.test(by);
    return keylessActor('signal', (isName && by.trim()) || null);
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

async function applyDecision<Row extends Subject>(
  services: Services,
  tx: Transaction,
  { spend: row, wallet, policy }: Locked<Row>,
  { decision, approval, now }: { decision: Decision; approval: Approval; now: number },
): Promise<Row> {
  // Its own reservation must not count against it.
  const others = { spend: row, policy, wallet: afterReserving(wallet, reservationOf(row), -1) };
  const stored = row.session_id ? await readSession(tx, row.session_id) : null;
  const session = stored && { ...stored, reserved: stored.reserved - row.amount };
  const owners = await budgetOwners(tx, row);
  lockBudgets(tx, owners);
  const shared = await sharedLimits(tx, owners, wallet, now);
  const { rail, situation } = await situate(services, tx, others, { shared, session, chainTime: now });
  const refusal = refusalOf(decision);
  const violation = refusal ? violationOf(situation, refusal) : firstViolation(situation);
  const draft = draftOf<Row>(wallet);
  const update: Update<Row> = violation
    ? await blocking(services, tx, draft, row, violation)
    : { row, spend: onRail(draft, row, rail), changes: { status: 'pending' } };
  const { after } = stage(draft, { ...update, spend: { ...update.spend, approval } });
  await writeDraft(services, tx, draft);
  return after;
}

/**
 * Ends the wait for a person. An approved spend meets the policy and the wallet as they are now. An approval that the
 * policy does not accept changes nothing, so the verdict is still `awaiting_approval`.
 */
export async function decide<Row extends Subject>(
  services: Services,
  id: string,
  read: Read<Row>,
  decision: Decision,
): Promise<Verdict> {
  const { db, vault, networks, log } = services;
  const { status, reason } = decision;
  const waiting = await read(db, id);
  if (waiting.state !== 'awaiting_approval') return verdictOf(waiting);
  const decided_by = deciderOf(vault, id, decision);
  const isRefusedUnder = ({ approve_by_signal }: PolicyRules): boolean =>
    status === 'approved' && decided_by?.type === 'signal' && !approve_by_signal;
  if (isRefusedUnder(await rulesOfWallet(db, waiting.wallet_id))) {
    log.warn({ id }, 'an approval by signal was dropped, since the policy forbids it');
    return verdictOf(waiting);
  }
  const [now, outOfSync] = await Promise.all([networks.now(waiting.network), checkSync(services, waiting)]);
  if (outOfSync) throw waitForReconcile(outOfSync);

  const decided = await db.transaction(async (tx) => {
    const [locked, { objection }] = await Promise.all([lockSpend(tx, id, read), readConditions(tx, id)]);
    const { spend } = locked;
    if (spend.state !== 'awaiting_approval' || !spend.approval) return spend;
    if (objection) return failSpend(services, tx, locked, OBJECTIONS[objection]);
    // The policy may have changed while the chain was read.
    if (isRefusedUnder(locked.policy)) return spend;
    if (decided_by) {
      const action = `${isEscrow(spend) ? 'escrows' : 'payments'}.${status === 'approved' ? 'approve' : 'reject'}`;
      logActivity(tx, { orgId: spend.org_id, actor: decided_by, action, subjectId: id, fields: { reason } });
    }
    const approval = { ...spend.approval, status, reason, decided_by };
    return applyDecision(services, tx, locked, { decision, approval, now });
  });
  return verdictOf(decided);
}
