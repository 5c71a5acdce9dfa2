import pLimit from 'p-limit';
import type { Failure } from '../../../contracts/schemas/fields.js';
import type { SellerResponse } from '../../../contracts/schemas/paid-call.js';
import { MAX_RESPONSE_BYTES } from '../../../contracts/schemas/paid-call.js';
import type { CallResult } from '../../../contracts/schemas/payment.js';
import { type Queryable, sql, type Transaction } from '../../../platform/db/database.js';
import type { Offer } from '../../../protocols/buying.js';
import type { Locked, PaymentRow } from '../../../store/spends.js';
import { lockSpend, readPayment } from '../../../store/spends.js';
import type { Services } from '../../services.js';
import type { SellerRequest } from './exchange.js';

const REMOVAL_BATCH = 1000;
/** A longer body is read by a statement of its own, and only a few at once, so that they leave connections for others. */
const SMALL_BODY_BYTES = 256 * 1024;
const readInTurn = pLimit(2);

type Store = Pick<Services, 'db' | 'vault'>;

/** How far a paid call has come. The two bodies can be large, and are read apart. */
export interface CallRow {
  offer: Offer;
  renewal: { failure?: Failure; withheld?: Failure } | null;
  /** Set once money may have moved for it, or something is signed. Its offer then stands. */
  may_hold: boolean;
  /** The text of its instrument. */
  transfer: string | null;
  has_content: boolean;
  answered_at: Date | null;
}

/**
 * What came of the paid request: a response, the reason why there is none, or only a status if it was passed on and not
 * kept. `status` is what it counts as, which for an MCP call is not what HTTP says.
 */
export type Answer =
  | { response: SellerResponse; silence: null; status?: number }
  | { response: null; silence: string; status?: undefined }
  | { response: null; silence: null; status: number };

/** What tells a repeat of a call from a new one. */
export interface Identity {
  fingerprint: Buffer;
  /** Apart, since a failed reply can set a cookie that its retry then carries. */
  cookieHash: Buffer;
  isRetry: boolean;
}

/** `request` is given only if a worker sends it. */
export function insertCall(
  { vault }: Store,
  tx: Transaction,
  { id, request, offer, identity }: { id: string; request?: SellerRequest; offer: Offer; identity: Identity },
): void {
  const { fingerprint, cookieHash, isRetry } = identity;
  tx.write(sql`
    insert into paid_calls (id, request, offer, fingerprint, cookie_hash, is_retry)
    values (${id}, ${request && vault.seal(JSON.stringify(request))}, ${vault.sealShort(JSON.stringify(offer))},
      ${fingerprint}, ${cookieHash}, ${isRetry})`);
}

type Progress = Pick<CallRow, 'has_content' | 'renewal' | 'answered_at'> & { is_attempted: boolean };

function outcomeIfCollected({ call }: PaymentRow, progress: Progress): CallResult['outcome'] {
  if (progress.has_content) return 'delivered';
  if (call?.source === 'credentials' && !progress.answered_at) return 'unknown';
  return progress.is_attempted && call?.source !== 'credentials' ? 'pending' : 'paid_no_content';
}

/** Locks the call before its spend, as every change of a call does. `outcome` is what it comes to if the seller collects. */
export async function lockCall(
  tx: Transaction,
  id: string,
): Promise<Locked<PaymentRow> & { call: Progress; outcome: CallResult['outcome'] }> {
  const [call, locked] = await Promise.all([
    tx.one<Progress>(sql`
      select has_content, renewal, answered_at, attempt is not null as is_attempted
      from paid_calls where id = ${id} for no key update`),
    lockSpend(tx, id, readPayment),
  ]);
  return { ...locked, call, outcome: outcomeIfCollected(locked.spend, call) };
}

export async function readCall({ db, vault }: Store, id: string): Promise<CallRow> {
  const row = await db.one<Omit<CallRow, 'offer'> & { offer: string }>(sql`
    select offer, renewal, may_hold, transfer, has_content, answered_at from paid_calls where id = ${id}`);
  return {
    ...row,
    offer: JSON.parse(vault.openText(row.offer)),
    transfer: row.transfer && vault.openText(row.transfer),
  };
}

export async function readRequest({ db, vault }: Store, id: string): Promise<SellerRequest> {
  const { request } = await db.one<{ request: string }>(sql`select request from paid_calls where id = ${id}`);
  return JSON.parse(vault.openText(request));
}

/** The first answer counts, unless a later one brings the content that it lacked. The payment shows its status at once, while the hold may still be open. */
export async function saveAnswer(
  { vault, changes }: Services,
  tx: Transaction,
  id: string,
  answer: Answer,
): Promise<void> {
  const { response, silence } = answer;
  const status_code = answer.status ?? response?.status ?? null;
  const hasContent = status_code !== null && status_code < 400 && !response?.truncated;
  const isFirst = await tx.run(sql`
    update paid_calls
    set response = ${response && vault.seal(JSON.stringify({ ...response, body: '' }))},
      response_body = ${response && vault.sealBytes(Buffer.from(response.body, response.body_encoding))}, silence = ${silence},
      has_content = ${hasContent}, answered_at = now()
    where id = ${id} and (answered_at is null or (${hasContent} and not has_content))`);
  if (!isFirst) return;

  tx.write(sql`update payments set call = call || ${{ status_code }} where id = ${id}`);
  changes.publish(tx, id);
}

interface AnswerRow {
  response: string | null;
  response_body: Buffer | null;
  is_left_out: boolean | null;
  silence: string | null;
  answered_at: Date | null;
}

/** `pending` before the seller has answered; `absent` if its response was never stored or retention removed it. */
export async function readAnswer({ db, vault }: Store, id: string): Promise<Answer | 'pending' | 'absent'> {
  const read = (maxBytes: number): Promise<AnswerRow | undefined> =>
    db.first(sql`
      select response, silence, answered_at, octet_length(response_body) > ${maxBytes} as is_left_out,
        case when octet_length(response_body) <= ${maxBytes} then response_body end as response_body
      from paid_calls where id = ${id}`);
  let row = await read(SMALL_BODY_BYTES);
  if (row?.is_left_out) row = await readInTurn(read, 2 * MAX_RESPONSE_BYTES);
  if (!row) return 'absent';
  if (row.response) {
    // Release 1.1.0 kept the body with the rest.
    const response: SellerResponse = JSON.parse(vault.openText(row.response));
    if (row.response_body)
      response.body = vault.openBytes(row.response_body).toString(response.body_encoding);
    return { response, silence: null };
  }
  if (row.silence) return { response: null, silence: row.silence };
  return row.answered_at ? 'absent' : 'pending';
}

/** Notes what has become of a call's caller. */
export async function noteCaller(db: Queryable, id: string, has: 'received' | 'gone'): Promise<void> {
  const change = has === 'received' ? sql`is_received = true` : sql`is_awaited = false`;
  await db.run(sql`update paid_calls set ${change} where id = ${id} and not is_received`);
}

export async function isReceiptVoid(db: Queryable, id: string): Promise<boolean> {
  return (await db.first(sql`select from paid_calls where id = ${id} and is_receipt_void`)) !== undefined;
}

/** Removes the requests and responses of paid calls that ended long ago. */
export async function sweepPaidCalls({ db, options }: Pick<Services, 'db' | 'options'>): Promise<void> {
  const cutoff = sql`now() - make_interval(days => ${options.retentionDays})`;
  await db.run(sql`
    delete from paid_calls where id in (
      select c.id from paid_calls c join payments p on p.id = c.id
      where c.created_at < ${cutoff} and coalesce(c.answered_at, c.created_at) < ${cutoff}
        and p.status in ('settled', 'blocked', 'failed')
      limit ${REMOVAL_BATCH})`);
  await db.run(sql`delete from call_leases where expires_at < now()`);
}
