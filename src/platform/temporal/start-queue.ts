// A burst waits here, where organisations take turns, and not in Temporal, where the first to come is served first.

import type { Turn } from '../../contracts/workflows/temporal.js';
import type { Changes } from '../db/changes.js';
import { sql } from '../db/database.js';
import type { Queryable } from '../db/statement.js';
import { createTurns } from '../turns.js';

/** A workflow that no worker takes up, or whose node is slow, must not stop those behind it. */
const LONGEST_TURN_MS = 500;
const ORGANISATIONS_AT_ONCE = 4;
/** Well within the age at which the sweep takes a start for an orphan. */
const RENEW_MS = 2000;

export interface StartQueue {
  /** Calls `start` in the workflow's turn, which lasts until a worker has checked its policy. */
  add(workflowId: string, turn: Turn, start: () => Promise<void>): void;
  /** What still waits is left to the sweep. */
  close(): void;
}

function checkedKey(workflowId: string): string {
  return `checked ${workflowId}`;
}

/** Ends a workflow's turn, in whichever process started it. */
export function endStartTurn(changes: Changes, workflowId: string): void {
  changes.notify(checkedKey(workflowId));
}

/** `atOnce` is for one organisation. */
export function createStartQueue(db: Queryable, changes: Changes, atOnce: number): StartQueue {
  const turns = createTurns({ forOwner: atOnce, inAll: atOnce * ORGANISATIONS_AT_ONCE });
  const queued = new Set<string>();
  let isClosed = false;

  function renew(): void {
    if (queued.size === 0) return;
    db.run(sql`
      update workflow_starts set created_at = now() where workflow_id in (
        select workflow_id from workflow_starts where workflow_id = any(${[...queued]}) for update skip locked)`).catch(
      () => {},
    );
  }
  const renewing = setInterval(renew, RENEW_MS).unref();

  return {
    add(workflowId, { orgId, lane }, start) {
      if (queued.has(workflowId)) return;
      queued.add(workflowId);
      void turns.take(orgId, lane).then((leave) => {
        queued.delete(workflowId);
        if (isClosed) return;
        void changes.next(checkedKey(workflowId), LONGEST_TURN_MS).then(leave);
        return start();
      });
    },
    close() {
      isClosed = true;
      clearInterval(renewing);
    },
  };
}
