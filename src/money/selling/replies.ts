import { finished } from 'node:stream';
import type { Response } from 'express';
import { alreadyUsed } from '../../networks/checkout.js';
import { type Queryable, raw, sql } from '../../platform/db/database.js';
import { ApiError } from '../../platform/errors.js';
import type { Vault } from '../../platform/secrets.js';
import type { SaleRow } from '../../store/sales.js';
import type { Services } from '../services.js';
import type { Goods } from './order.js';

const KEPT_HOURS = 24;
const KEPT = raw(`interval '${KEPT_HOURS} hours'`);

/** A sale that is settled, with its reply unless it paid for hosting. */
export interface Purchase {
  sale: SaleRow;
  goods: Goods | undefined;
}

function sealGoods(vault: Vault, { body, ...head }: Goods): string {
  return vault.seal(Buffer.concat([Buffer.from(`${JSON.stringify(head)}\n`), body]));
}

/** Stores the reply and so allows settlement, unless the sale has failed meanwhile. */
export async function keepReply({ db, vault }: Services, saleId: string, goods: Goods): Promise<void> {
  const reply = sealGoods(vault, goods);
  await db.run(sql`
    with ready as (update sales set is_ready = true where id = ${saleId} and status = 'pending' returning id)
    insert into sale_replies (sale_id, reply) select id, ${reply} from ready`);
}

function goodsIn(reply: Buffer): Goods {
  const headEnd = reply.indexOf('\n');
  return { ...JSON.parse(reply.subarray(0, headEnd).toString()), body: reply.subarray(headEnd + 1) };
}

/** Puts the whole of a streamed reply in place of its head, or removes the head if there is no whole to keep. */
export async function endStream(
  { db, vault, changes }: Services,
  saleId: string,
  goods: Goods | undefined,
): Promise<void> {
  await db.run(
    goods
      ? sql`update sale_replies set reply = ${sealGoods(vault, goods)} where sale_id = ${saleId}`
      : sql`delete from sale_replies where sale_id = ${saleId}`,
  );
  changes.notify(saleId);
}

/** Returns false if the sale's stream is still open after `timeoutMs`. */
export function awaitStreamEnd(
  { db, vault, changes }: Services,
  saleId: string,
  timeoutMs: number,
): Promise<boolean> {
  async function read(): Promise<boolean> {
    const row = await db.first<{ reply: string }>(
      sql`select reply from sale_replies where sale_id = ${saleId}`,
    );
    return !row || !goodsIn(vault.open(row.reply)).isStreaming;
  }
  return changes.waitFor(saleId, { read, until: Boolean, timeoutMs });
}

export function replyGone({ id }: SaleRow): ApiError {
  const message = `This was paid for, and its response is no longer stored. One is kept for ${KEPT_HOURS} hours, and a stream only if it is whole and short.`;
  return new ApiError(410, 'response_expired', message, { sale_id: id });
}

/**
 * Takes a settled sale's purchase for `response`. A buyer with a secret of its own can have it again and again. Any
 * other has it once, not counting a time when the connection broke before all was written.
 */
export async function handOver(
  { db, vault, log }: Services,
  paid: SaleRow,
  response: Response,
): Promise<Purchase> {
  const { id, is_repeatable } = paid;
  const row = await db.first<SaleRow & { reply: string | null }>(sql`
    update sales set is_served = true
    where id = ${id} and status = 'settled' and (is_repeatable or not is_served) and created_at > now() - ${KEPT}
    returning *, (select reply from sale_replies where sale_id = ${id})`);
  if (!row) throw is_repeatable ? replyGone(paid) : alreadyUsed();
  if (!is_repeatable) {
    finished(response, (broken) => {
      const change =
        broken || response.statusCode >= 300
          ? sql`update sales set is_served = false where id = ${id}`
          : sql`delete from sale_replies where sale_id = ${id}`;
      db.run(change).catch((err) =>
        log.warn({ err, sale_id: id }, 'could not note how a reply was handed over'),
      );
    });
  }
  const { reply, ...sale } = row;
  return { sale, goods: reply === null ? undefined : goodsIn(vault.open(reply)) };
}

/** Removes the replies that their buyers can no longer collect. Returns how many. */
export function forgetOldReplies(db: Queryable): Promise<number> {
  return db.run(sql`delete from sale_replies where created_at < now() - ${KEPT}`);
}

export function sendHead(
  response: Response,
  { status, headers, isStreaming }: Omit<Goods, 'body'>,
): Response {
  response.status(status).setHeaders(new Map(Object.entries(headers)));
  // nginx would otherwise hold a stream back.
  if (isStreaming) response.set('X-Accel-Buffering', 'no').flushHeaders();
  return response;
}
