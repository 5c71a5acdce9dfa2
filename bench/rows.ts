import { type Database, raw, type Sql, sql } from '../src/db/database.js';
import type { Payment } from '../src/schemas/payment.js';
import { withDatabase } from '../tests/support/org.js';
import { type Figure, ratio, run } from './measure.js';
import { newPayer, type Payer } from './payer.js';
import { AT_ONCE, WARM_UP } from './payments.js';
import type { Rig } from './rig.js';

const SMALL = 10_000;
const LARGE = 1_000_000;
const SAMPLES = 300;

/** Sorts before every real id. */
const oldId = (prefix: string): Sql => sql`${`${prefix}_`} || lpad(n::text, 26, '0')`;

/** Copies all that a real payment left in the database, for the numbers from `from` to `to`, into the same wallet. */
async function copyPayment(db: Database, { id }: Payment, from: number, to: number): Promise<void> {
  const event = sql`(select id from events where subject_id = ${id} and type = 'payment.settled')`;
  const copies: Array<[table: string, original: Sql, changes: Record<string, Sql>]> = [
    ['spends', sql`id = ${id}`, { id: oldId('pay'), sequence: sql`-n` }],
    ['payments', sql`id = ${id}`, { id: oldId('pay') }],
    [
      'chain_transactions',
      sql`operation_id like ${`${id}/%`}`,
      { operation_id: oldId('pay'), signature: sql`md5(n::text)` },
    ],
    ['idempotency_keys', sql`true limit 1`, { key: sql`md5(n::text)` }],
    [
      'events',
      sql`id = ${event}`,
      { id: oldId('evt'), subject_id: oldId('pay'), position: sql`-n`, sequence: sql`-n` },
    ],
    ['deliveries', sql`event_id = ${event}`, { id: oldId('dlv'), event_id: oldId('evt') }],
  ];
  for (const [table, original, changes] of copies) {
    const columns = await db.rows<{ name: string }>(sql`
      select column_name as name from information_schema.columns where table_name = ${table} order by ordinal_position`);
    const values = columns
      .map(({ name }) => changes[name] ?? raw(`t.${name}`))
      .reduce((list, value) => sql`${list}, ${value}`);
    await db.transaction(async (tx) => {
      // Without triggers and foreign keys, which only slow the copying.
      await tx.run(sql`set local session_replication_role = replica`);
      await tx.run(sql`
        insert into ${raw(table)} select ${values}
        from (select * from ${raw(table)} where ${original}) t, generate_series(${from}::int, ${to}::int) n`);
    });
  }
  await db.pool.query('vacuum analyze');
  await db.pool.query('checkpoint');
}

async function latencies({ org, wallet, pay }: Payer): Promise<{ payment: number; list: number }> {
  const [webhook] = (await org.get('/v1/webhooks')).data;
  const lists = [
    '/v1/payments',
    `/v1/payments?agent_id=${wallet.agent_id}&status=settled`,
    '/v1/payments?status=blocked',
    `/v1/payments?cursor=pay_${'5000'.padStart(26, '0')}`,
    '/v1/events',
    `/v1/webhooks/${webhook.id}/deliveries`,
  ];
  async function readLists(): Promise<void> {
    for (const path of lists) await org.get(path);
  }
  await run(WARM_UP, AT_ONCE, pay);
  await run(SAMPLES, 1, readLists);
  return {
    payment: (await run(SAMPLES, 1, pay)).medianMs,
    list: (await run(SAMPLES, 1, readLists)).medianMs / lists.length,
  };
}

export async function rows(rig: Rig): Promise<Figure[]> {
  const payer = await newPayer(rig);
  const original = await payer.pay();
  await run(WARM_UP, AT_ONCE, payer.pay);
  await withDatabase(rig, (db) => copyPayment(db, original, 1, SMALL - WARM_UP));
  const small = await latencies(payer);
  await withDatabase(rig, (db) => copyPayment(db, original, SMALL, LARGE));
  const large = await latencies(payer).finally(payer.close);
  return [
    ratio('Payment latency, 1,000,000 rows against 10,000', [[large.payment, small.payment]], ' ms', {
      atMost: 1.2,
    }),
    ratio('List latency, 1,000,000 rows against 10,000', [[large.list, small.list]], ' ms', { atMost: 1.2 }),
  ];
}
