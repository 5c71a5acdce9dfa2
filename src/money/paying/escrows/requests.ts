import type { Actor } from '../../../contracts/schemas/activity.js';
import {
  type EscrowAction,
  type Objection,
  type QueuedSignal,
  type StoredRequest,
  WAKE_SIGNAL,
} from '../../../contracts/workflows/escrow.js';
import { type Queryable, sql } from '../../../platform/db/database.js';
import type { EscrowRow } from '../../../store/spends.js';
import type { Services } from '../../services.js';
import { escrowWorkflow } from '../spends/subjects.js';

/** A release, dispute or resolution that came by the API or by a signal. */
export interface RequestRow {
  action: EscrowAction;
  requested_by: Actor | null;
  is_answered: boolean;
  objection: Objection | null;
}

export async function insertRequest(
  { vault }: Services,
  db: Queryable,
  escrowId: string,
  { key, action }: QueuedSignal,
  actor: Actor,
): Promise<void> {
  await db.run(sql`
    insert into escrow_requests (id, escrow_id, name, action, requested_by)
    values (${key}, ${escrowId}, ${action.name}, ${vault.seal(JSON.stringify(action))}, ${actor}) on conflict do nothing`);
}

export async function readRequest({ db, vault }: Services, id: string): Promise<RequestRow> {
  const row = await db.one<Omit<RequestRow, 'action'> & { action: string }>(sql`
    select action, requested_by, is_answered, objection from escrow_requests where id = ${id}`);
  return { ...row, action: JSON.parse(vault.openText(row.action)) };
}

export async function oldestRequest(db: Queryable, escrowId: string): Promise<StoredRequest | null> {
  const request = await db.first<StoredRequest>(sql`
    select id as "requestId", name from escrow_requests
    where escrow_id = ${escrowId} and not is_answered order by id limit 1`);
  return request ?? null;
}

/** Lets the waiting route answer. Returns the escrow's next request. */
export function answerRequest(
  { db, changes }: Services,
  escrowId: string,
  id: string,
  objection: Objection | null,
): Promise<StoredRequest | null> {
  return db.transaction(async (tx) => {
    await tx.run(sql`
      update escrow_requests set is_answered = true, objection = ${objection} where id = ${id} and not is_answered`);
    changes.publish(tx, id);
    return oldestRequest(tx, escrowId);
  });
}

/**
 * Has an escrow's workflow look at the chain and its requests. One that was terminated starts again, so that the funds
 * are watched. One that has completed needs no call: it answered every request first.
 */
export async function wakeEscrow({ workflows }: Services, escrow: EscrowRow): Promise<void> {
  await workflows.signalWithStart(escrowWorkflow(escrow), WAKE_SIGNAL);
}
