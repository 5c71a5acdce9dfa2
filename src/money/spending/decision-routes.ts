import type { z } from 'zod';
import { type Approval, decision } from '../../contracts/schemas/spend.js';
import { APPROVE_SIGNAL, REJECT_SIGNAL } from '../../contracts/workflows/approval.js';
import { conflict, Unavailable } from '../../platform/errors.js';
import { type Call, type Route, route } from '../services.js';
import { type Refusable, unlessRefused } from './refusal.js';

type ApprovalAction = typeof APPROVE_SIGNAL | typeof REJECT_SIGNAL;

interface Approvable extends Refusable {
  id: string;
  approval: Approval | null;
  workflow_id: string;
}

const DECIDED = { [APPROVE_SIGNAL]: 'approved', [REJECT_SIGNAL]: 'rejected' } as const;

function notWaiting({ id, status, approval }: Approvable): Error {
  const ending = approval?.status === 'pending' ? 'timed_out' : approval?.status;
  const cause = ending ? `its approval is already ${ending.replace('_', ' ')}` : `it is ${status}`;
  return conflict('not_awaiting_approval', `${id} does not await approval: ${cause}.`);
}

/**
 * Sends the same signal as a Temporal client would, so that the workflow alone settles a race between approving,
 * rejecting and the timeout. Answers the object once it has come to rest; the loser of a race gets a 409.
 */
async function requestDecision<Subject extends Approvable>(
  call: Call<{ reason?: string | null }>,
  action: ApprovalAction,
  read: () => Promise<Subject>,
): Promise<Subject> {
  const subject = await read();
  const isWaiting =
    subject.approval?.status === 'pending' && new Date(subject.approval.expires_at) > new Date();
  await call.commit(async () => {
    if (!isWaiting) throw notWaiting(subject);
  });
  if (isWaiting) {
    const isRunning = await call.services.workflows.signal(subject.workflow_id, action, {
      reason: call.body.reason ?? null,
    });
    if (!isRunning && (await read()).approval?.status === 'pending') {
      throw new Unavailable(`The workflow ${subject.workflow_id} is not running`);
    }
  }
  const decided = await call.outcome(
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
): Route[] {
  const summaries = { approve: `Let a waiting ${kind} go ahead`, reject: `Refuse a waiting ${kind}` };
  return ([APPROVE_SIGNAL, REJECT_SIGNAL] as const).map((action) =>
    route({
      method: 'post',
      path: `/v1/${kind}s/{id}/${action}`,
      name: `${kind}s.${action}`,
      summary: summaries[action],
      access: 'admin',
      body: decision,
      answer,
      waits: true,
      async handle(call) {
        const decided = await requestDecision(call, action, () => read(call));
        return action === APPROVE_SIGNAL ? unlessRefused(kind, decided) : decided;
      },
    }),
  );
}
