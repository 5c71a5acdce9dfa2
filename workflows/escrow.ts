import { allHandlersFinished, condition, continueAsNew, workflowInfo } from '@temporalio/workflow';
import type { EscrowActivities } from '../activities/escrows.js';
import type { Decision } from '../src/contracts/workflows/approval.js';
import {
  type EscrowInput,
  type EscrowProgress,
  type EscrowStatus,
  isOpen,
} from '../src/contracts/workflows/escrow.js';
import { type Decisions, listenForDecisions, listenForNews, type News, passApproval } from './approval.js';
import { deliver } from './deliver.js';
import { type Inbox, openInbox } from './escrow-inbox.js';
import { onUnknownSignal } from './operator.js';
import { steps } from './step.js';
import { waitUntil } from './timer.js';

const step = steps<EscrowActivities>();

/** Far below Temporal's limits, so that signals which come while a step runs still fit. */
const MAX_HISTORY_EVENTS = 200;
/** The chain's clock drifts from ours, so a long wait is measured again this often. */
const MAX_WAIT_MS = 3_600_000;

interface Run {
  input: EscrowInput;
  inbox: Inbox;
  news: News;
  decisions: Decisions;
}

function isHistoryLong(): boolean {
  const { historyLength, continueAsNewSuggested } = workflowInfo();
  return historyLength > MAX_HISTORY_EVENTS || continueAsNewSuggested;
}

function startNextRun({ input, inbox }: Run): Promise<never> {
  return continueAsNew<typeof escrow>({ ...input, carried: inbox.state });
}

async function decisionBy(expiresAt: number, run: Run): Promise<Decision> {
  await Promise.race([run.decisions.first(expiresAt), condition(isHistoryLong)]);
  // With a time in the past this returns at once: the decision if one has come, and else a timeout.
  const decision = await run.decisions.first(0);
  return !decision || (decision.status === 'timed_out' && Date.now() < expiresAt)
    ? startNextRun(run)
    : decision;
}

/** Takes the escrow through the policy. It ends up locked, blocked or failed. */
async function open(run: Run): Promise<void> {
  const { escrowId, amount } = run.input;
  const checked = await step('Check the policy and reserve the amount', 'admitEscrow', { escrowId });
  if (checked.status === 'awaiting_approval') {
    run.inbox.show({ status: checked.status });
    await deliver(escrowId, { Outcome: checked.status });
  }
  const verdict = await passApproval(checked, run.decisions, {
    wait(expiresAt) {
      run.inbox.show({ status: 'awaiting_approval' });
      return decisionBy(expiresAt, run);
    },
    apply(decision) {
      run.inbox.show({ status: 'pending' });
      return step(`Apply the decision: ${decision.status}`, 'decideEscrow', { escrowId, decision });
    },
  });
  if (verdict.status === 'allowed') await step(`Lock ${amount} USDC on Solana`, 'lockEscrow', { escrowId });
  if (verdict.status === 'blocked') {
    await step(`Record the violation of ${verdict.rule} on Solana`, 'blockEscrow', { escrowId });
  }
}

function watch(escrowId: string): Promise<EscrowProgress> {
  return step('Look at the chain, and refund if the deadline has passed', 'watchEscrow', { escrowId });
}

/** Acts on the next request of the API or the next signal. With neither, waits for one or for the deadline. */
async function advance(
  { input: { escrowId }, inbox, news }: Run,
  last: EscrowProgress,
): Promise<EscrowProgress> {
  if (last.request) {
    const { name, requestId } = last.request;
    const { objection, progress } = await step(`Act on the request \`${name}\``, 'actOnEscrowRequest', {
      escrowId,
      requestId,
    });
    inbox.answer(name, requestId, { objection });
    return progress;
  }

  const summary = last.status === 'disputed' ? 'Wait for a resolution' : 'Wait for a release or a dispute';
  await waitUntil(
    Date.now() + Math.min(last.remainingMs, MAX_WAIT_MS),
    summary,
    () => inbox.hasNews() || news.has() || isHistoryLong(),
  );
  news.clear();
  const signal = inbox.take();
  if (!signal) return watch(escrowId);
  const { name } = signal.action;
  const kind = signal.isUpdate ? 'Update' : 'signal';
  const acted = await step(`Act on the ${kind} \`${name}\``, 'actOnEscrowSignal', { escrowId, ...signal });
  inbox.answer(name, signal.key, acted);
  return acted.progress;
}

async function follow(run: Run): Promise<{ status: EscrowStatus }> {
  const {
    input: { escrowId },
    inbox,
  } = run;
  if (!isOpen(inbox.state.status)) await open(run);
  let delivered = 0;
  for (let progress = await watch(escrowId); ; progress = await advance(run, progress)) {
    const { status, request, notices = 0 } = progress;
    const isNews = status !== inbox.state.status || notices > delivered;
    delivered = notices;
    inbox.show(progress);
    if (isNews) await deliver(escrowId, { Outcome: status });
    if (!isOpen(status) && !request) {
      await condition(allHandlersFinished);
      return { status };
    }
    if (isOpen(status) && isHistoryLong() && allHandlersFinished()) return startNextRun(run);
  }
}

export function escrow(input: EscrowInput): Promise<{ status: EscrowStatus }> {
  // A run that replaces a terminated one gets its input again, and must not act on those signals twice.
  const carried = workflowInfo().continuedFromExecutionRunId ? input.carried : undefined;
  const news = listenForNews();
  const [inbox, decisions] = [openInbox(carried), listenForDecisions(news.has)];
  onUnknownSignal((name, offered) =>
    inbox.turnDown(name.slice(0, 50), {
      code: 'unknown_signal',
      message: `The signals are ${offered.join(', ')}.`,
    }),
  );
  return follow({ input, inbox, news, decisions });
}
