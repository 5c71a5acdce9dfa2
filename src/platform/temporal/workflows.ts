import {
  type Client,
  WorkflowExecutionAlreadyStartedError,
  WorkflowNotFoundError,
  type WorkflowStartOptions,
} from '@temporalio/client';
import {
  labelPairs,
  OPTIONAL_ATTRIBUTE,
  TASK_QUEUE,
  type WorkflowStart,
} from '../../contracts/workflows/temporal.js';
import { type Queryable, sql, type Transaction } from '../db/database.js';
import { describeError, Unavailable } from '../errors.js';
import { gathered } from '../gathered.js';
import type { Log } from '../log.js';
import type { StartQueue } from './start-queue.js';

const CALL_TIMEOUT_MS = 10_000;
/** A younger start is most likely still on its way from the process that committed it. */
const ORPHAN_AGE_SECONDS = 5;
const ORPHAN_BATCH = 200;
/** Of each batch. They show whether Temporal takes starts at all, and the others wait for their turns. */
const ORPHANS_OUT_OF_TURN = 10;
/** A note that outlives its start does no harm, so notes are removed in batches. */
const FORGET_AFTER_MS = 250;

/** How the rest of the code starts and signals workflows. */
export interface Workflows {
  readonly client: Client;
  /** Starts the workflow once `tx` commits and its turn has come. If this process cannot, the sweep does. An id runs only once. */
  start(tx: Transaction, start: WorkflowStart): void;
  /** Returns false if no such workflow is running. */
  signal(workflowId: string, name: string, argument?: unknown): Promise<boolean>;
  /** `waiting` is on a timer or for a signal; `absent` has ended, or is unknown to Temporal. */
  stateOf(workflowId: string): Promise<'working' | 'waiting' | 'absent'>;
  /** Starts a workflow however its last run ended. Returns false if it is running. */
  restart(start: WorkflowStart): Promise<boolean>;
  /** Signals a workflow, and first starts it if it is not running. Returns false if it has completed and `reuse` does not allow another run. */
  signalWithStart(start: WorkflowStart, name: string, reuse?: 'ALLOW_DUPLICATE'): Promise<boolean>;
  /** Starts workflows that were committed and never started. Returns how many. */
  startOrphans(): Promise<number>;
  /** Waits for the starts under way. */
  settle(): Promise<void>;
}

type ReusePolicy = 'REJECT_DUPLICATE' | 'ALLOW_DUPLICATE_FAILED_ONLY' | 'ALLOW_DUPLICATE';
type Refusal = typeof WorkflowExecutionAlreadyStartedError | typeof WorkflowNotFoundError;

function optionsOf(
  { id, input, labels = {}, summary }: WorkflowStart,
  workflowIdReusePolicy: ReusePolicy,
): WorkflowStartOptions {
  return {
    workflowId: id,
    taskQueue: TASK_QUEUE,
    args: [input],
    workflowIdReusePolicy,
    typedSearchAttributes: labelPairs(labels),
    staticSummary: summary,
  };
}

export function createWorkflows(client: Client, db: Queryable, queue: StartQueue, log: Log): Workflows {
  const underWay = new Set<Promise<void>>();

  const forget = gathered(FORGET_AFTER_MS, (ids: string[]) =>
    db.run(sql`delete from workflow_starts where workflow_id = any(${ids})`),
  );

  /** Returns false if Temporal turns the call down with `refusal`. Any other error counts as an outage. */
  async function ask(call: () => Promise<unknown>, refusal: Refusal): Promise<boolean> {
    try {
      await client.withDeadline(Date.now() + CALL_TIMEOUT_MS, call);
      return true;
    } catch (error) {
      if (error instanceof refusal) return false;
      throw new Unavailable(`Temporal is unavailable: ${describeError(error)}`);
    }
  }

  /** A namespace that lacks the optional search attribute still gets the workflow. */
  function starting(
    workflow: WorkflowStart,
    reuse: ReusePolicy,
    call: (options: WorkflowStartOptions) => Promise<unknown>,
  ): Promise<boolean> {
    const labels = { ...workflow.labels, [OPTIONAL_ATTRIBUTE]: undefined };
    const withoutIt = (error: unknown): Promise<unknown> =>
      describeError(error).includes(OPTIONAL_ATTRIBUTE)
        ? call(optionsOf({ ...workflow, labels }, reuse))
        : Promise.reject(error);
    return ask(() => call(optionsOf(workflow, reuse)).catch(withoutIt), WorkflowExecutionAlreadyStartedError);
  }

  function launch(workflow: WorkflowStart, reuse: ReusePolicy): Promise<boolean> {
    return starting(workflow, reuse, (options) => client.workflow.start(workflow.type, options));
  }

  async function startNow(workflow: WorkflowStart): Promise<void> {
    await launch(workflow, 'REJECT_DUPLICATE');
    await forget(workflow.id);
  }

  function begin(workflow: WorkflowStart): Promise<void> {
    const begun = startNow(workflow)
      .catch((err) =>
        log.warn({ err, workflow_id: workflow.id }, 'a workflow is left for the sweep to start'),
      )
      .finally(() => underWay.delete(begun));
    underWay.add(begun);
    return begun;
  }

  function beginInTurn(workflow: WorkflowStart): void {
    if (workflow.turn) queue.add(workflow.id, workflow.turn, () => begin(workflow));
    else void begin(workflow);
  }

  function start(tx: Transaction, workflow: WorkflowStart): void {
    tx.write(sql`
      insert into workflow_starts (workflow_id, start) values (${workflow.id}, ${workflow}) on conflict do nothing`);
    tx.afterCommit(() => beginInTurn(workflow));
  }

  function signal(workflowId: string, name: string, argument?: unknown): Promise<boolean> {
    return ask(() => client.workflow.getHandle(workflowId).signal(name, argument), WorkflowNotFoundError);
  }

  async function stateOf(workflowId: string): ReturnType<Workflows['stateOf']> {
    let state: Awaited<ReturnType<Workflows['stateOf']>> = 'absent';
    await ask(async () => {
      const { status, raw } = await client.workflow.getHandle(workflowId).describe();
      if (status.name !== 'RUNNING') return;
      state = raw.pendingActivities?.length || raw.pendingWorkflowTask ? 'working' : 'waiting';
    }, WorkflowNotFoundError);
    return state;
  }

  function restart(workflow: WorkflowStart): Promise<boolean> {
    return launch(workflow, 'ALLOW_DUPLICATE');
  }

  function signalWithStart(
    workflow: WorkflowStart,
    name: string,
    reuse: ReusePolicy = 'ALLOW_DUPLICATE_FAILED_ONLY',
  ): Promise<boolean> {
    return starting(workflow, reuse, (options) =>
      client.workflow.signalWithStart(workflow.type, { ...options, signal: name }),
    );
  }

  async function startOrphans(): Promise<number> {
    for (let started = 0; ; started += ORPHAN_BATCH) {
      const orphans = await db.rows<{ start: WorkflowStart }>(sql`
        update workflow_starts set created_at = now() where workflow_id in (
          select workflow_id from workflow_starts
          where created_at < now() - make_interval(secs => ${ORPHAN_AGE_SECONDS})
          order by created_at limit ${ORPHAN_BATCH} for update skip locked)
        returning start`);
      await Promise.all(
        orphans.map(({ start }, index) =>
          start.turn && index >= ORPHANS_OUT_OF_TURN ? beginInTurn(start) : startNow(start),
        ),
      );
      if (orphans.length < ORPHAN_BATCH) return started + orphans.length;
    }
  }

  async function settle(): Promise<void> {
    await Promise.all(underWay);
  }

  return { client, start, signal, stateOf, restart, signalWithStart, startOrphans, settle };
}
