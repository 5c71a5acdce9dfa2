import type { Actor } from '../../../contracts/schemas/activity.js';
import { amount } from '../../../contracts/schemas/fields.js';
import {
  type EscrowAction,
  type Objection,
  type QueuedSignal,
  type StoredRequest,
  WAKE_SIGNAL,
} from '../../../contracts/workflows/escrow.js';
import { logActivity } from '../../../platform/activity.js';
import { type Queryable, sql } from '../../../platform/db/database.js';
import type { EscrowRow } from '../../../store/spends.js';
import type { Services } from '../../services.js';
import { escrowWorkflow } from '../spends/subjects.js';

/** An action that came by the API, a signal or an Update. */
export interface RequestRow {
  id: string;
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
    select id, action, requested_by, is_answered, objection from escrow_requests where id = ${id}`);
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
  { id: escrowId, org_id: orgId }: EscrowRow,
  { id, action, requested_by: actor }: RequestRow,
  objection: Objection | null,
): Promise<StoredRequest | null> {
  return db.transaction(async (tx) => {
    const isFirst = await tx.run(sql`
      update escrow_requests set is_answered = true, objection = ${objection} where id = ${id} and not is_answered`);
    // A route logs its own requests.
    if (isFirst && !objection && actor?.type === 'signal') {
      const { name, by: _, ...given } = action;
      const part = action.name === 'resolve' && action.amount && { amount: amount.parse(action.amount) };
      logActivity(tx, {
        orgId,
        actor,
        action: `escrows.${name}`,
        subjectId: escrowId,
        fields: { ...given, ...part },
      });
    }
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
