import {
  ApplicationFailure,
  defineQuery,
  defineUpdate,
  setHandler,
  uuid4,
  workflowInfo,
} from '@temporalio/workflow';
import {
  type Acted,
  type CarriedSignals,
  ESCROW_ACTIONS,
  type EscrowAction,
  type EscrowReport,
  isOpen,
  notOpen,
  type Objection,
  type QueuedSignal,
  STATUS_QUERY,
  WAKE_SIGNAL,
} from '../src/contracts/workflows/escrow.js';
import { describeAction, isReleasedShape, readAction } from './escrow-signals.js';
import { code, isHeededNow, LOOK_AGAIN, note, onInternalSignal, onSignal, show } from './operator.js';

const MAX_QUEUED = 32;
const MAX_REMEMBERED = 20;
/** A run cannot hand an Update on to the next, so one that is this long takes no more. */
const MAX_HISTORY_FOR_UPDATES = 2000;
const FULL: Objection = { code: 'too_many_signals', message: `${MAX_QUEUED} signals are waiting already.` };

/** The signals and Updates of one escrow, and the answer to its `status` query. */
export interface Inbox {
  /** Also what the next run starts from. */
  readonly state: CarriedSignals;
  hasNews(): boolean;
  /** The next signal or Update to act on, if any. Acting looks at the chain, so a call counts as heeding `wake`. */
  take(): (QueuedSignal & { isUpdate: boolean }) | undefined;
  /** Tells what came of a signal, an Update or a request of the API. */
  answer(name: string, key: string, acted: Pick<Acted, 'objection' | 'escrow'>): void;
  turnDown(signal: string, objection: Objection): void;
  show(progress: Partial<Pick<EscrowReport, 'status' | 'deadline'>>): void;
}

/** An Update fails with the code that its route would answer. */
function failureOf({ code, message }: Objection): ApplicationFailure {
  return ApplicationFailure.nonRetryable(message, code === 'malformed' ? 'invalid_request' : code);
}

export function openInbox(carried: CarriedSignals | undefined): Inbox {
  const state = carried ?? {
    status: 'pending',
    deadline: null,
    queue: [],
    turned_down: [],
    turned_down_count: 0,
  };
  const updates = new Map<string, { resolve(escrow: unknown): void; reject(error: Error): void }>();
  let isWoken = false;

  function turnDown(signal: string, objection: Objection): void {
    const entry = { signal, ...objection, at: new Date().toISOString() };
    state.turned_down = [...state.turned_down, entry].slice(-MAX_REMEMBERED);
    state.turned_down_count += 1;
    if (objection.code !== 'unknown_signal')
      note(`\`${signal}\` was heard, and turned down: ${code(objection.message, 500)}`);
  }

  function answer(
    name: string,
    key: string,
    { objection, escrow }: Pick<Acted, 'objection' | 'escrow'>,
  ): void {
    if (objection) turnDown(name, objection);
    const update = updates.get(key);
    updates.delete(key);
    if (objection) update?.reject(failureOf(objection));
    else update?.resolve(escrow);
  }

  // The API can show an escrow locked before the workflow has heard so, so a pending one keeps its signals.
  const takesSignals = (): boolean => state.status === 'pending' || isOpen(state.status);

  function admit(name: EscrowAction['name'], args: unknown[]): EscrowAction | Objection {
    const action = readAction(name, args);
    if ('code' in action) return action;
    if (!takesSignals()) return notOpen(state.status);
    return state.queue.length >= MAX_QUEUED ? FULL : action;
  }

  for (const name of ESCROW_ACTIONS) {
    const description = describeAction(name);
    onSignal(name, description, (...args) => {
      const action = admit(name, args);
      if ('code' in action) turnDown(name, action);
      else if (isReleasedShape(action) || isHeededNow()) state.queue.push({ key: uuid4(), action });
    });
    const validator = (...args: unknown[]): void => {
      const action = workflowInfo().historyLength > MAX_HISTORY_FOR_UPDATES ? FULL : admit(name, args);
      if ('code' in action) throw failureOf(action);
    };
    const update = (...args: unknown[]): Promise<unknown> =>
      new Promise((resolve, reject) => {
        const [key, action] = [uuid4(), admit(name, args)];
        if ('code' in action) return reject(failureOf(action));
        updates.set(key, { resolve, reject });
        state.queue.push({ key, action });
      });
    setHandler(defineUpdate<unknown, unknown[]>(name), update, { validator, description });
  }
  onInternalSignal(WAKE_SIGNAL, LOOK_AGAIN, () => {
    isWoken = true;
  });
  const report = (): EscrowReport => {
    const { queue, ...rest } = state;
    return { ...rest, queued: queue.length };
  };
  setHandler(defineQuery<EscrowReport>(STATUS_QUERY), report, {
    description: 'The status and the deadline, and the signals that were turned down.',
  });

  return {
    state,
    turnDown,
    answer,
    hasNews: () => isWoken || state.queue.length > 0,
    take() {
      isWoken = false;
      const next = state.queue.shift();
      return next && { ...next, isUpdate: updates.has(next.key) };
    },
    show({ status = state.status, deadline = state.deadline }) {
      Object.assign(state, { status, deadline });
      show(
        'state',
        `The escrow is ${status.replace('_', ' ')}.${isOpen(status) ? ` Its sender is refunded at ${deadline}.` : ''}`,
      );
      if (takesSignals()) return;
      for (const { key, action } of state.queue.splice(0))
        answer(action.name, key, { objection: notOpen(status) });
    },
  };
}
