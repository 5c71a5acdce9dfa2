import { keylessActor } from '../../../contracts/schemas/activity.js';
import {
  type Acted,
  type EscrowProgress,
  isOpen,
  notOpen,
  type Objection,
  type QueuedSignal,
} from '../../../contracts/workflows/escrow.js';
import type { EscrowState } from '../../../networks/notary.js';
import { sql } from '../../../platform/db/database.js';
import type { Queryable } from '../../../platform/db/statement.js';
import { type EscrowRow, readEscrow } from '../../../store/spends.js';
import type { Services } from '../../services.js';
import { presentEscrow } from '../spends/present.js';
import { settleSpend } from '../spends/settle.js';
import { escrowsOf } from '../spends/subjects.js';
import { addEvidence, warnIfDue, warningTime } from './dispute.js';
import { followEscrow } from './follow.js';
import { answerRequest, insertRequest, oldestRequest, type RequestRow, readRequest } from './requests.js';
import { CANNOT_SPLIT, ESCROW_EXPIRED, hasEvidenceOf, objectionTo } from './rules.js';

// The steps of an escrow's workflow after the policy check.

/** A refused refund costs a fee, so the chain is asked for one only this often. */
const REFUND_TRY_SECONDS = 60;
/** Timers that fire together would all come before any payment. So of those within `seconds`, all but `free` are spread. */
const WAVE = { seconds: 30, free: 10, apartMs: 200, most: 1500 };

/** How long after its time an escrow's timer fires, behind the organisation's older escrows with a like deadline. */
export async function delayInWaveMs(db: Queryable, { id, org_id, deadline }: EscrowRow): Promise<number> {
  const ahead = await db.run(sql`
    select from escrows
    where status in ('locked', 'disputed') and org_id = ${org_id} and id < ${id}
      and deadline between ${Number(deadline) - WAVE.seconds} and ${Number(deadline) + WAVE.seconds}
    limit ${WAVE.most}`);
  return Math.max(0, ahead - WAVE.free) * WAVE.apartMs;
}

/** Moves a reserved escrow's amount into its vault. */
export async function lockEscrow(services: Services, id: string, signal: AbortSignal): Promise<void> {
  const escrow = await readEscrow(services.db, id);
  if (escrow.state === 'reserved')
    await settleSpend(services, escrow, readEscrow, escrowsOf(services, escrow), signal);
}

async function refundIfDue(
  services: Services,
  before: EscrowRow,
  now: number,
  signal: AbortSignal,
): Promise<EscrowRow> {
  const escrows = escrowsOf(services, before);
  const state = await escrows.read(before);
  const escrow = await followEscrow(services, before, state);
  if (state.deadline === undefined || now < state.deadline) return escrow;
  const result = await escrows.refund(
    escrow,
    Math.floor((now - state.deadline) / REFUND_TRY_SECONDS),
    signal,
  );
  const after = await followEscrow(
    services,
    escrow,
    await escrows.read(escrow),
    result.status === 'confirmed' ? result : undefined,
  );
  if (isOpen(after.status))
    services.log.warn({ id: escrow.id, ...result }, 'an overdue escrow was not refunded yet');
  return after;
}

/** Brings an escrow up to the chain, refunds it if the chain's clock says so, and returns where it stands. */
export async function watchEscrow(
  services: Services,
  id: string,
  signal: AbortSignal,
): Promise<EscrowProgress> {
  const { db, networks } = services;
  let escrow = await readEscrow(db, id);
  let remainingMs = 0;
  if (isOpen(escrow.status)) {
    const now = await networks.now(escrow.network);
    escrow = await warnIfDue(services, await refundIfDue(services, escrow, now, signal), now);
    const next = warningTime(escrow) ?? Number(escrow.deadline);
    remainingMs =
      next > now ? (next - now) * 1000 + (await delayInWaveMs(db, escrow)) : REFUND_TRY_SECONDS * 1000;
  }
  const { status, deadline } = presentEscrow(escrow);
  const notices = escrow.evidence.list.length + Number(escrow.is_warned);
  return {
    status,
    deadline,
    notices,
    remainingMs,
    request: await oldestRequest(db, id),
  };
}

/**
 * Carries out an action, once for its request. Returns why it was turned down, if it was. What can
 * be foreseen is turned down without a fee; the chain settles every race.
 */
async function carryOut(
  services: Services,
  escrow: EscrowRow,
  stored: RequestRow,
  signal: AbortSignal,
): Promise<Objection | null> {
  const { id: key, action } = stored;
  if (escrow.address === null) return notOpen(escrow.status);
  const escrows = escrowsOf(services, escrow);
  const objectionIn = ({ status }: EscrowState): Objection | undefined =>
    objectionTo(action, { ...escrow, status });
  const [before, now] = await Promise.all([escrows.read(escrow), services.networks.now(escrow.network)]);
  const foreseen =
    before.deadline !== undefined && now >= before.deadline ? ESCROW_EXPIRED : objectionIn(before);
  // A repeated activity finds its own work done, which is no reason to turn it down.
  if (action.name === 'evidence')
    return foreseen && !hasEvidenceOf(escrow, stored)
      ? foreseen
      : addEvidence(services, await followEscrow(services, escrow, before), stored);
  const request = { key, action };
  if (foreseen && !(await escrows.hasBegun(escrow, request))) return foreseen;
  if (action.name === 'resolve' && action.outcome === 'split' && !(await escrows.canSplit()))
    return CANNOT_SPLIT;

  const result = await escrows.act(escrow, request, signal);
  const after = await escrows.read(escrow);
  if (result.status === 'confirmed') {
    await followEscrow(services, escrow, after, { ...result, requestId: request.key });
    return null;
  }
  if (result.status === 'expired') return ESCROW_EXPIRED;
  return (
    objectionIn(after) ?? {
      code: 'chain_refused',
      message: `The chain refused it: ${result.reason}. Nothing moved.`,
    }
  );
}

/** Acts on a stored request and answers it. A step that runs again returns what it did before. */
export async function actOnRequest(
  services: Services,
  { escrowId, requestId }: { escrowId: string; requestId: string },
  signal: AbortSignal,
): Promise<Acted> {
  const [escrow, stored] = await Promise.all([
    readEscrow(services.db, escrowId),
    readRequest(services, requestId),
  ]);
  const objection = stored.is_answered ? stored.objection : await carryOut(services, escrow, stored, signal);
  const progress = await watchEscrow(services, escrowId, signal);
  const request = await answerRequest(services, escrow, stored, objection);
  return { objection, progress: { ...progress, request } };
}

/** A signal or an Update is stored like a request, and from then on is one. */
export async function actOnSignal(
  services: Services,
  { escrowId, isUpdate, ...queued }: { escrowId: string; isUpdate?: boolean } & QueuedSignal,
  signal: AbortSignal,
): Promise<Acted> {
  await insertRequest(
    services,
    services.db,
    escrowId,
    queued,
    keylessActor('signal', queued.action.by || null),
  );
  const acted = await actOnRequest(services, { escrowId, requestId: queued.key }, signal);
  return isUpdate ? { ...acted, escrow: presentEscrow(await readEscrow(services.db, escrowId)) } : acted;
}
