import { newId } from '../../../contracts/ids.js';
import type { Escrow } from '../../../contracts/schemas/escrow.js';
import type { EscrowAction, Objection } from '../../../contracts/workflows/escrow.js';
import { sql, type Transaction } from '../../../platform/db/database.js';
import { ApiError, forbidden, invalid } from '../../../platform/errors.js';
import { type EscrowRow, readEscrow } from '../../../store/spends.js';
import type { Call } from '../../services.js';
import { stopOutcome } from '../stop-outcome.js';
import { escrowFor, presentTo } from './access.js';
import { insertRequest, type RequestRow, readRequest, wakeEscrow } from './requests.js';
import { objectionTo } from './rules.js';

function objectionError({ code, message }: Objection, escrow: Escrow): ApiError {
  if (code === 'invalid_request') return invalid('amount', message.replace('amount: ', ''));
  return new ApiError(code === 'invalid_proof' ? 403 : 409, code, message, { escrow });
}

/** The lock keeps the escrow open until this commits, so its workflow sees the request before it ends. */
async function acceptRequest(
  { services, caller }: Call,
  tx: Transaction,
  escrowId: string,
  action: EscrowAction,
): Promise<string> {
  await tx.run(sql`select from escrows where id = ${escrowId} for share`);
  const escrow = await readEscrow(tx, escrowId);
  const objection = objectionTo(action, escrow);
  if (objection) throw objectionError(objection, presentTo(caller, escrow));
  const id = newId('act');
  await insertRequest(services, tx, escrowId, { key: id, action }, caller.actor);
  return id;
}

/** Hands an action to the escrow's workflow, which carries it out as it would a signal, and waits for the answer. */
export async function requestAction(
  call: Call,
  actionOn: (escrow: EscrowRow) => EscrowAction,
): Promise<Escrow> {
  const { services, caller } = call;
  const { db } = services;
  const before = await escrowFor(db, caller, call.param('id'));
  const action = actionOn(before);
  const isReceiver = caller.wallet?.id === before.to_wallet_id;
  if (isReceiver && action.name === 'release' && typeof action.proof !== 'string') {
    throw forbidden('The receiver can release an escrow only with its proof.');
  }
  const requestId = await call.commit((tx) => acceptRequest(call, tx, before.id, action));
  const read = (): Promise<RequestRow> => readRequest(services, requestId);
  // The request is stored and will be carried out, so an outage must not be answered as if it had been refused.
  if (!(await read().catch(() => undefined))?.is_answered) {
    await wakeEscrow(services, before).catch((err) =>
      services.log.warn({ err, id: before.id }, 'an escrow is left for the sweep to wake'),
    );
  }

  const outcome = action.name === 'dispute' ? stopOutcome(call) : call.outcome;
  const { objection } = await outcome(requestId, read, (request) => request.is_answered);
  const escrow = presentTo(caller, await readEscrow(db, before.id));
  if (objection) throw objectionError(objection, escrow);
  return escrow;
}
