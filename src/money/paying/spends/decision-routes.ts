import type { z } from 'zod';
import { type Approval, decision } from '../../../contracts/schemas/spend.js';
import { APPROVE_SIGNAL, REJECT_SIGNAL } from '../../../contracts/workflows/approval.js';
import type { WorkflowStart } from '../../../contracts/workflows/temporal.js';
import { clock } from '../../../platform/clock.js';
import type { Queryable } from '../../../platform/db/database.js';
import { sql } from '../../../platform/db/database.js';
import { ApiError, conflict, forbidden } from '../../../platform/errors.js';
import { isInScope } from '../../../platform/http/roles.js';
import type { Caller } from '../../../platform/http/route.js';
import { NODE_PATIENCE_MS, unlessSlow } from '../../../platform/unless-slow.js';
import { refuseIfOutOfSync } from '../../../store/out-of-sync.js';
import { rulesOf } from '../../../store/policies.js';
import { readSpend } from '../../../store/spends.js';
import { readWallet } from '../../../store/wallets.js';
import { type Call, type Route, route, type Services } from '../../services.js';
import { type Refusable, unlessRefused } from '../refusal.js';
import { stopOutcome } from '../stop-outcome.js';
import { checkSync } from './current-books.js';
import { sealDecider } from './decide.js';

type ApprovalAction = typeof APPROVE_SIGNAL | typeof REJECT_SIGNAL;

interface Approvable extends Refusable {
  id: string;
  wallet_id: string;
  approval: Approval | null;
  workflow_id: string;
}

const DECIDED = { [APPROVE_SIGNAL]: 'approved', [REJECT_SIGNAL]: 'rejected' } as const;

function notWaiting({ id, status, approval }: Approvable): Error {
  const ending = approval?.status === 'pending' ? 'timed_out' : approval?.status;
  const cause = ending ? `its approval is already ${ending.replace('_', ' ')}` : `it is ${status}`;
  return conflict('not_awaiting_approval', `${id} does not await approval: ${cause}.`);
}

/** Refuses a request about a spend that may have been carried out before a restore. */
export async function refuseIfForgotten(services: Services, spendId: string): Promise<void> {
  const spend = await readSpend(services.db, spendId);
  // Stopping must work while the node is unavailable. Whatever goes on looks at the chain again.
  await unlessSlow(checkSync(services, spend), NODE_PATIENCE_MS);
  refuseIfOutOfSync(await readWallet(services.db, spend.wallet_id));
}

async function requireSecondKey(db: Queryable, { keyId, actor }: Caller, spendId: string): Promise<void> {
  const { key_id, wallet_id } = await readSpend(db, spendId);
  const isSamePerson =
    key_id === keyId ||
    (await db.first(sql`
    select from api_keys where id = ${key_id} and person = ${actor.member}
    union all select from members where id = ${key_id} and email = ${actor.member}`));
  if (!isSamePerson || !(await rulesOf(db, await readWallet(db, wallet_id))).require_second_key) return;
  throw new ApiError(
    403,
    'second_key_required',
    'The policy requires a second key: neither the one that asked for this, nor the member who made it, can approve.',
  );
}

async function signalDecision(
  { services: { workflows, vault }, body, caller }: Call<{ reason?: string | null }>,
  action: ApprovalAction,
  spendId: string,
  workflow: WorkflowStart,
): Promise<void> {
  const by = sealDecider(vault, spendId, DECIDED[action], caller.actor);
  const signal = (): Promise<boolean> =>
    workflows.signal(workflow.id, action, { reason: body.reason ?? null, by });
  if (await signal()) return;
  await workflows.restart(workflow);
  await signal();
}

/**
 * Sends the same signal as a Temporal client would, so that the workflow alone settles a race between approving,
 * rejecting and the timeout. Returns the object once it has come to rest; the loser of a race gets a 409.
 */
async function requestDecision<Subject extends Approvable>(
  call: Call<{ reason?: string | null }>,
  action: ApprovalAction,
  read: () => Promise<Subject>,
  workflowOf: (id: string) => Promise<WorkflowStart>,
): Promise<Subject> {
  const subject = await read();
  if (!isInScope(call.caller, subject.wallet_id))
    throw forbidden("Only an approver of the sender's team can decide this.");
  const isWaiting =
    subject.approval?.status === 'pending' && new Date(subject.approval.expires_at) > clock.date();
  if (isWaiting) await refuseIfForgotten(call.services, subject.id);
  await call.commit(async (tx) => {
    if (!isWaiting) throw notWaiting(subject);
    if (action === APPROVE_SIGNAL) await requireSecondKey(tx, call.caller, subject.id);
  });
  if (isWaiting) await signalDecision(call, action, subject.id, await workflowOf(subject.id));
  const outcome = action === REJECT_SIGNAL ? stopOutcome(call) : call.outcome;
  const decided = await outcome(
    subject.id,
    read,
    ({ status }) => status !== 'awaiting_approval' && status !== 'pending',
  );
  const ending = decided.approval?.status;
  if (ending !== 'pending' && ending !== DECIDED[action]) throw notWaiting(decided);
  return decided;
}

/** The routes that approve and reject a payment or an escrow. */
export function decisionRoutes<Subject extends Approvable>(
  kind: 'payment' | 'escrow',
  answer: z.ZodType<Subject>,
  read: (call: Call) => Promise<Subject>,
  workflowOf: (db: Queryable, id: string) => Promise<WorkflowStart>,
): Route[] {
  const summaries = { approve: `Let a waiting ${kind} go ahead`, reject: `Refuse a waiting ${kind}` };
  return ([APPROVE_SIGNAL, REJECT_SIGNAL] as const).map((action) =>
    route({
      method: 'post',
      path: `/v1/${kind}s/{id}/${action}`,
      name: `${kind}s.${action}`,
      summary: summaries[action],
      access: 'approver',
      scoped: true,
      logsItself: true,
      body: decision,
      answer,
      waits: true,
      async handle(call) {
        const decided = await requestDecision(
          call,
          action,
          () => read(call),
          (id) => workflowOf(call.services.db, id),
        );
        return action === APPROVE_SIGNAL ? unlessRefused(kind, decided) : decided;
      },
    }),
  );
}
