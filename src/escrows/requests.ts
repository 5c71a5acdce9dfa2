import { ApiError, forbidden } from '../base/errors.js';
import { newId } from '../base/ids.js';
import type { EscrowAction, Objection, QueuedSignal, StoredRequest } from '../contracts/escrow.js';
import { type Queryable, sql, type Transaction } from '../db/database.js';
import type { Call } from '../http/route.js';
import type { Escrow } from '../schemas/escrow.js';
import type { Services } from '../services.js';
import { objectionTo } from './rules.js';
import { type EscrowRow, escrowFor, presentEscrow, readEscrow } from './store.js';
import { wakeEscrow } from './workflow.js';

interface RequestRow {
  /** Sealed. */
  action: string;
  is_answered: boolean;
  objection: Objection | null;
}

function readRequest(db: Queryable, id: string): Promise<RequestRow> {
  return db.one<RequestRow>(sql`select * from escrow_requests where id = ${id}`);
}

export async function oldestRequest(db: Queryable, escrowId: string): Promise<StoredRequest | null> {
  const request = await db.first<StoredRequest>(sql`
    select id as "requestId", name from escrow_requests
    where escrow_id = ${escrowId} and not is_answered order by id limit 1`);
  return request ?? null;
}

export async function storedRequest(
  { db, vault }: Services,
  id: string,
): Promise<Omit<RequestRow, 'action'> & { action: EscrowAction }> {
  const row = await readRequest(db, id);
  return { ...row, action: JSON.parse(vault.openText(row.action)) };
}

/** A signal is stored like a request, so that a step which runs again gives the answer that it gave before. */
export function storeAction(
  { vault }: Services,
  db: Queryable,
  escrowId: string,
  { key, action }: QueuedSignal,
): Promise<number> {
  return db.run(sql`
    insert into escrow_requests (id, escrow_id, name, action)
    values (${key}, ${escrowId}, ${action.name}, ${vault.seal(JSON.stringify(action))}) on conflict do nothing`);
}

/** Lets the waiting route answer. Answers the escrow's next request. */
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

function objectionError({ code, message }: Objection, escrow: EscrowRow): ApiError {
  return new ApiError(code === 'invalid_proof' ? 403 : 409, code, message, { escrow: presentEscrow(escrow) });
}

/** The lock keeps the escrow open until this commits, so its workflow sees the request before it ends. */
async function storeRequest(
  services: Services,
  tx: Transaction,
  escrowId: string,
  action: EscrowAction,
): Promise<string> {
  await tx.run(sql`select from escrows where id = ${escrowId} for share`);
  const escrow = await readEscrow(tx, escrowId);
  const objection = objectionTo(action, escrow);
  if (objection) throw objectionError(objection, escrow);
  const id = newId('act');
  await storeAction(services, tx, escrowId, { key: id, action });
  return id;
}

/** Hands an action to the escrow's workflow, which carries it out as it would a signal, and waits for the answer. */
export async function requestAction(call: Call, action: EscrowAction): Promise<Escrow> {
  const { services, caller } = call;
  const { db } = services;
  const before = await escrowFor(db, caller, call.param('id'));
  const isReceiver = caller.wallet?.id === before.to_wallet_id;
  if (isReceiver && action.name === 'release' && typeof action.proof !== 'string') {
    throw forbidden('The receiver can release an escrow only with its proof.');
  }
  const requestId = await call.commit((tx) => storeRequest(services, tx, before.id, action));
  const read = (): Promise<RequestRow> => readRequest(db, requestId);
  // The request is stored and will be carried out, so an outage must not be answered as if it had been refused.
  if (!(await read().catch(() => undefined))?.is_answered) {
    await wakeEscrow(services, before).catch((err) =>
      services.log.warn({ err, id: before.id }, 'an escrow is left for the sweep to wake'),
    );
  }

  const { objection } = await call.outcome(requestId, read, (request) => request.is_answered);
  const escrow = await readEscrow(db, before.id);
  if (objection) throw objectionError(objection, escrow);
  return presentEscrow(escrow);
}
