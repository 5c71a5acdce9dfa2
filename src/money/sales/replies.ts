import { type Queryable, sql } from '../../platform/db/database.js';
import type { Services } from '../services.js';
import type { Goods } from './order.js';
import type { SaleRow } from './store.js';

const KEPT = sql`interval '24 hours'`;

/** A sale that is settled, with its reply unless it paid for hosting. */
export interface Purchase {
  sale: SaleRow;
  goods: Goods | undefined;
}

/** Stores the reply and so allows settlement, unless the sale has failed meanwhile. */
export async function keepReply({ db, vault }: Services, saleId: string, goods: Goods): Promise<void> {
  const { body, ...head } = goods;
  const reply = vault.seal(Buffer.concat([Buffer.from(`${JSON.stringify(head)}\n`), body]));
  await db.run(sql`
    with ready as (update sales set is_ready = true where id = ${saleId} and status = 'pending' returning id)
    insert into sale_replies (sale_id, reply) select id, ${reply} from ready`);
}

function goodsIn(reply: Buffer): Goods {
  const headEnd = reply.indexOf('\n');
  return { ...JSON.parse(reply.subarray(0, headEnd).toString()), body: reply.subarray(headEnd + 1) };
}

/** Answers the purchase to one caller, and nothing to all others. */
export async function takePurchase({ db, vault }: Services, saleId: string): Promise<Purchase | undefined> {
  const row = await db.first<SaleRow & { reply: string | null }>(sql`
    with served as (
      update sales set is_served = true
      where id = ${saleId} and status = 'settled' and not is_served and created_at > now() - ${KEPT}
      returning *
    ), taken as (
      delete from sale_replies where sale_id in (select id from served) returning reply
    )
    select *, (select reply from taken) from served`);
  if (!row) return undefined;
  const { reply, ...sale } = row;
  return { sale, goods: reply === null ? undefined : goodsIn(vault.open(reply)) };
}

/** Removes the replies that their buyers can no longer collect. Answers how many. */
export function forgetOldReplies(db: Queryable): Promise<number> {
  return db.run(sql`delete from sale_replies where created_at < now() - ${KEPT}`);
}
