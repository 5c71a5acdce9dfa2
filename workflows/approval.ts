import {
  APPROVE_SIGNAL,
  type Decision,
  MAX_REASON_LENGTH,
  RECHECK_SIGNAL,
  REJECT_SIGNAL,
  type Verdict,
} from '../src/contracts/workflows/approval.js';
import { LOOK_AGAIN, onInternalSignal, onSignal } from './operator.js';
import { waitUntil } from './timer.js';

const MAX_SENDER_LENGTH = 4096;

/** Anyone with a Temporal client can send anything, and Postgres must be able to store what is kept. */
export function reasonIn(argument: unknown): string | null {
  const reason = (argument as { reason?: unknown } | null | undefined)?.reason;
  return typeof reason === 'string'
    ? reason.slice(0, MAX_REASON_LENGTH).replace(/[\0\p{Surrogate}]/gu, '\ufffd')
    : null;
}

function senderIn(argument: unknown): string | undefined {
  const by = (argument as { by?: unknown } | null | undefined)?.by;
  return typeof by === 'string' && by.length <= MAX_SENDER_LENGTH ? by : undefined;
}

/** The decisions that were heard, in their order. */
export interface Decisions {
  /** Waits for the first until a time, which is then a timeout. Returns nothing as soon as there is news. */
  first(expiresAt: number): Promise<Decision | undefined>;
  dropFirst(): void;
}

export interface News {
  has(): boolean;
  /** Call it before looking at Postgres, so that what comes meanwhile is not lost. */
  clear(): void;
}

/** Listens for `recheck`, which says that the row has changed: it was cancelled, say, or restored from a backup. */
export function listenForNews(): News {
  let hasNews = false;
  onInternalSignal(RECHECK_SIGNAL, LOOK_AGAIN, () => {
    hasNews = true;
  });
  return {
    has: () => hasNews,
    clear() {
      hasNews = false;
    },
  };
}

/**
 * Listens for `approve` and `reject`. Call it before the policy check: the API can see a spend waiting, and
 * signal, before the workflow has heard so from its activity.
 */
export function listenForDecisions(hasNews: () => boolean): Decisions {
  const heard: Decision[] = [];
  onSignal(
    APPROVE_SIGNAL,
    'Lets it go ahead, if it awaits approval. May take {"reason", "by"}.',
    (argument) => {
      heard.push({ status: 'approved', reason: reasonIn(argument), by: senderIn(argument) });
    },
  );
  onSignal(REJECT_SIGNAL, 'Refuses it, if it awaits approval. May take {"reason", "by"}.', (argument) => {
    heard.push({ status: 'rejected', reason: reasonIn(argument), by: senderIn(argument) });
  });
  return {
    async first(expiresAt) {
      await waitUntil(expiresAt, 'Wait for approval', () => heard.length > 0 || hasNews());
      if (heard.length === 0 && Date.now() < expiresAt && hasNews()) return undefined;
      if (heard.length === 0) heard.push({ status: 'timed_out', reason: null });
      return heard[0];
    },
    dropFirst() {
      heard.shift();
    },
  };
}

/** `Heard` includes undefined where a wait can end without a decision. */
interface ApprovalSteps<Heard> {
  wait(expiresAt: number): Promise<Heard>;
  apply(decision: Heard): Promise<Verdict>;
}

/** Applies decisions until one ends the wait. One that leaves the spend waiting was refused, and the next counts. */
export async function passApproval<Heard extends Decision | undefined>(
  checked: Verdict,
  decisions: Decisions,
  { wait, apply }: ApprovalSteps<Heard>,
): Promise<Exclude<Verdict, { status: 'awaiting_approval' }>> {
  let verdict = checked;
  while (verdict.status === 'awaiting_approval') {
    const decision = await wait(verdict.expiresAt);
    verdict = await apply(decision);
    if (decision) decisions.dropFirst();
  }
  return verdict;
}
