import type { Failure } from '../../../contracts/schemas/fields.js';
import type { SellerResponse } from '../../../contracts/schemas/paid-call.js';
import { type Queryable, sql, type Transaction } from '../../../platform/db/database.js';
import type { Offer } from '../../../protocols/buying.js';
import type { Services } from '../../services.js';
import type { SellerRequest } from './exchange.js';

const REMOVAL_BATCH = 1000;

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

/** What came of the paid request: a response, or the reason why there is none. */
export type Answer = { response: SellerResponse; silence: null } | { response: null; silence: string };

export async function insertCall(
  { vault }: Store,
  tx: Transaction,
  { id, request, offer }: { id: string; request: SellerRequest; offer: Offer },
): Promise<void> {
  await tx.run(sql`
    insert into paid_calls (id, request, offer)
    values (${id}, ${vault.seal(JSON.stringify(request))}, ${vault.seal(JSON.stringify(offer))})`);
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
  { response, silence }: Answer,
): Promise<void> {
  const hasContent = response !== null && response.status < 400 && !response.truncated;
  const isFirst = await tx.run(sql`
    update paid_calls
    set response = ${response && vault.seal(JSON.stringify(response))}, silence = ${silence},
      has_content = ${hasContent}, answered_at = now()
    where id = ${id} and (answered_at is null or (${hasContent} and not has_content))`);
  if (!isFirst) return;
  const status = { status_code: response?.status ?? null };
  tx.write(sql`update payments set call = call || ${status} where id = ${id}`);
  changes.publish(tx, id);
}

/** `pending` before the seller has answered; `absent` if the call was never stored or retention removed it. */
export async function readAnswer({ db, vault }: Store, id: string): Promise<Answer | 'pending' | 'absent'> {
  const row = await db.first<{ response: string | null; silence: string | null }>(sql`
    select response, silence from paid_calls where id = ${id}`);
  if (!row) return 'absent';
  if (row.response) return { response: JSON.parse(vault.openText(row.response)), silence: null };
  return row.silence ? { response: null, silence: row.silence } : 'pending';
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
