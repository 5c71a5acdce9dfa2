import { defineQuery, defineSignal, setHandler, uuid4 } from '@temporalio/workflow';
import {
  type CarriedSignals,
  DISPUTE_SIGNAL,
  type EscrowAction,
  type EscrowReport,
  isOpen,
  notOpen,
  type Objection,
  type QueuedSignal,
  RELEASE_SIGNAL,
  RESOLVE_SIGNAL,
  STATUS_QUERY,
  WAKE_SIGNAL,
} from '../src/contracts/workflows/escrow.js';
import { readSignal } from './escrow-signals.js';

const MAX_QUEUED = 32;
const MAX_REMEMBERED = 20;
const FULL: Objection = { code: 'too_many_signals', message: `${MAX_QUEUED} signals are waiting already.` };

/** The signals of one escrow, and the answer to its `status` query. No handler waits or throws. */
export interface Inbox {
  /** Also what the next run starts from. */
  readonly state: CarriedSignals;
  hasNews(): boolean;
  /** The next signal to act on, if any. Acting looks at the chain, so a call counts as heeding `wake`. */
  take(): QueuedSignal | undefined;
  turnDown(signal: EscrowAction['name'], objection: Objection): void;
  show(progress: Partial<Pick<EscrowReport, 'status' | 'deadline'>>): void;
}

export function openInbox(carried: CarriedSignals | undefined): Inbox {
  const state = carried ?? {
    status: 'pending',
    deadline: null,
    queue: [],
    turned_down: [],
    turned_down_count: 0,
  };
  let isWoken = false;

  function turnDown(signal: EscrowAction['name'], objection: Objection): void {
    const entry = { signal, ...objection, at: new Date().toISOString() };
    state.turned_down = [...state.turned_down, entry].slice(-MAX_REMEMBERED);
    state.turned_down_count += 1;
  }

  // The API can show an escrow locked before the workflow has heard so, so a pending one keeps its signals.
  const takesSignals = (): boolean => state.status === 'pending' || isOpen(state.status);

  for (const name of [RELEASE_SIGNAL, DISPUTE_SIGNAL, RESOLVE_SIGNAL] as const) {
    setHandler(defineSignal<unknown[]>(name), (...args) => {
      const action = readSignal(name, args);
      if ('code' in action) turnDown(name, action);
      else if (!takesSignals()) turnDown(name, notOpen(state.status));
      else if (state.queue.length >= MAX_QUEUED) turnDown(name, FULL);
      else state.queue.push({ key: uuid4(), action });
    });
  }
  setHandler(defineSignal(WAKE_SIGNAL), () => {
    isWoken = true;
  });
  setHandler(defineQuery<EscrowReport>(STATUS_QUERY), () => {
    const { queue, ...report } = state;
    return { ...report, queued: queue.length };
  });

  return {
    state,
    turnDown,
    hasNews: () => isWoken || state.queue.length > 0,
    take() {
      isWoken = false;
      return state.queue.shift();
    },
    show({ status = state.status, deadline = state.deadline }) {
      Object.assign(state, { status, deadline });
      if (takesSignals()) return;
      for (const { action } of state.queue.splice(0)) turnDown(action.name, notOpen(status));
    },
  };
}
