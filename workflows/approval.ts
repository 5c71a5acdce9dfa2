import { defineSignal, setHandler } from '@temporalio/workflow';
import {
  APPROVE_SIGNAL,
  type Decision,
  MAX_REASON_LENGTH,
  RECHECK_SIGNAL,
  REJECT_SIGNAL,
} from '../src/contracts/workflows/approval.js';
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

export type AwaitDecision = (expiresAt: number) => Promise<Decision | undefined>;

export interface News {
  has(): boolean;
  /** Call it before looking at Postgres, so that what comes meanwhile is not lost. */
  clear(): void;
}

/** Listens for `recheck`, which says that the row has changed: it was cancelled, say, or restored from a backup. */
export function listenForNews(): News {
  let hasNews = false;
  setHandler(defineSignal(RECHECK_SIGNAL), () => {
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
 * Listens for `approve` and `reject`, of which the first counts. Call it before the policy check: the API can
 * see a spend waiting, and signal, before the workflow has heard so from its activity.
 * Answers a function that waits for the decision until a time, or answers nothing as soon as `hasNews`.
 */
export function listenForDecision(hasNews: () => boolean): AwaitDecision {
  let decision: Decision | undefined;
  setHandler(defineSignal<[unknown]>(APPROVE_SIGNAL), (argument) => {
    decision ??= { status: 'approved', reason: reasonIn(argument), by: senderIn(argument) };
  });
  setHandler(defineSignal<[unknown]>(REJECT_SIGNAL), (argument) => {
    decision ??= { status: 'rejected', reason: reasonIn(argument), by: senderIn(argument) };
  });
  return async (expiresAt) => {
    await waitUntil(expiresAt, 'Wait for approval', () => decision !== undefined || hasNews());
    if (!decision && Date.now() < expiresAt && hasNews()) return undefined;
    decision ??= { status: 'timed_out', reason: null };
    return decision;
  };
}
