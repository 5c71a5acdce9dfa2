import { createHash } from 'node:crypto';
import type { Payment } from '../src/contracts/schemas/payment.js';
import { type Database, sql } from '../src/platform/db/database.js';
import { randomAddress } from '../tests/support/api.js';
import { withDatabase } from '../tests/support/org.js';
import { type Copy, copyRows, oldId } from './copy.js';
import { alternate, type Figure, ratio, run } from './measure.js';
import { newPayer } from './payer.js';
import { AT_ONCE, WARM_UP } from './payments.js';
import { type Rig, startTwin } from './rig.js';

const SMALL = 10_000;
const LARGE = 1_000_000;
const LIST_WARM_UP = 300;
const PER_ROUND = 50;
const OLDEST = '2020-01-01T00:00:00Z';
const PAYEES = Array.from({ length: 100 }, randomAddress);

/** Copies all that a real payment left in the database, `count` times, into the same wallet. */
async function copyPayment(db: Database, { id }: Payment, count: number): Promise<void> {
  const event = sql`(select id from events where subject_id = ${id} and type = 'payment.settled')`;
  const copies: Copy[] = [
    [
      'spends',
      sql`id = ${id}`,
      { id: oldId('pay'), sequence: sql`-n`, domain: sql`'shop' || n % 100 || '.example'` },
    ],
    [
      'payments',
      sql`id = ${id}`,
      {
        id: oldId('pay'),
        created_at: sql`${OLDEST}::timestamptz + n * interval '1 second'`,
        payee: sql`(${PAYEES}::text[])[n % ${PAYEES.length} + 1]`,
        memo: sql`'Order ' || left(md5(n::text), 12)`,
        metadata: sql`jsonb_build_object('order', n::text, 'team', (n % 10)::text)`,
        signature: sql`md5(n::text) || md5(n::text)`,
      },
    ],
    [
      'chain_transactions',
      sql`operation_id like ${`${id}/%`}`,
      { operation_id: oldId('pay'), signature: sql`md5(n::text)` },
    ],
    ['postings', sql`id = ${id}`, { id: oldId('pay'), subject_id: oldId('pay'), turn: sql`-n` }],
    ['idempotency_keys', sql`true limit 1`, { key: sql`md5(n::text)` }],
    [
      'events',
      sql`id = ${event}`,
      { id: oldId('evt'), subject_id: oldId('pay'), position: sql`-n`, sequence: sql`-n` },
    ],
    ['deliveries', sql`event_id = ${event}`, { id: oldId('dlv'), event_id: oldId('evt') }],
  ];
  await copyRows(db, copies, count);
  await db.run(
    sql`insert into payment_terms select * from terms_of_payments order by 1, 2 on conflict do nothing`,
  );
  await db.pool.query('vacuum analyze');
  await db.pool.query('checkpoint');
}

/** Each finds as many payments among 10,000 as among 1,000,000. */
function searches(): Record<string, string[]> {
  const hash = createHash('md5').update('5000').digest('hex');
  return {
    'a period': ['since=2020-01-01', 'since=2020-01-01T01:00Z&until=2020-01-01T02:00Z'],
    'payee, domain or network': [`to=${PAYEES[7]}`, 'domain=shop7.example', 'network=solana', 'network=base'],
    metadata: ['metadata[order]=5000', 'metadata[team]=7', 'metadata[order]=none'],
    'memo, id or signature': [
      `q=${hash.slice(0, 12)}`,
      'q=order',
      `q=pay_${'5000'.padStart(26, '0')}`,
      `q=${hash}${hash}`,
    ],
  };
}

/** Each returns a median in milliseconds. */
interface Latencies {
  payment(): Promise<number>;
  list(): Promise<number>;
  search(queries: string[]): Promise<number>;
  close(): void;
}

/** Warms an installation up, and brings it to `count` payments. */
async function filled(rig: Rig, count: number): Promise<Latencies> {
  const { org, wallet, pay, close } = await newPayer(rig);
  const original = await pay();
  await withDatabase(rig, (db) => copyPayment(db, original, count - WARM_UP - 1));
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
  await run(LIST_WARM_UP, 1, readLists);
  return {
    payment: async () => (await run(PER_ROUND, 1, pay)).medianMs,
    list: async () => (await run(PER_ROUND, 1, readLists)).medianMs / lists.length,
    async search(queries) {
      const read = async (): Promise<void> => {
        for (const query of queries) await org.get(`/v1/payments?${query}`);
      };
      return (await run(PER_ROUND / 2, 1, read)).medianMs / queries.length;
    },
    close,
  };
}

/** A report of the month that has all the payments, alone and while others are made. */
export async function report(rig: Rig): Promise<Figure[]> {
  const { org, pay, close } = await newPayer(rig);
  const original = await pay();
  await withDatabase(rig, (db) => copyPayment(db, original, LARGE));
  async function read(): Promise<void> {
    const { data } = await org.get(
      `/v1/reports/spend?group_by=team,agent,domain&since=${original.created_at.slice(0, 7)}-01`,
    );
    if (data.reduce((sum: number, { count }: { count: number }) => sum + count, 0) < LARGE)
      throw new Error('The report lacks payments');
  }
  const rate = async (): Promise<number> => (await run(PER_ROUND * 2, AT_ONCE, pay)).perSecond;
  async function rateBesideReports(): Promise<number> {
    let isPaying = true;
    const reading = (async () => {
      while (isPaying) await read();
    })();
    const perSecond = await rate();
    isPaying = false;
    await reading;
    return perSecond;
  }

  await run(WARM_UP, AT_ONCE, pay);
  const seconds = (await run(3, 1, read)).medianMs / 1000;
  const rounds = await alternate(rateBesideReports, rate).finally(close);
  return [
    {
      work: 'A report over 1,000,000 payments',
      measured: `${seconds.toFixed(1)} s`,
      value: seconds,
      target: { atMost: 10 },
    },
    ratio('Whole payments while it runs', rounds, '/s', { atLeast: 0.8 }),
  ];
}

export async function rows(rig: Rig): Promise<Figure[]> {
  const twin = await startTwin(rig);
  try {
    const [large, small] = [await filled(twin, LARGE), await filled(rig, SMALL)];
    const payments = await alternate(large.payment, small.payment);
    const lists = await alternate(large.list, small.list);
    const found: Figure[] = [];
    for (const [by, queries] of Object.entries(searches())) {
      const rounds = await alternate(
        () => large.search(queries),
        () => small.search(queries),
      );
      found.push(ratio(`Search by ${by}, 1,000,000 rows against 10,000`, rounds, ' ms', { atMost: 1.2 }));
    }
    for (const { close } of [large, small]) close();
    return [
      ratio('Payment latency, 1,000,000 rows against 10,000', payments, ' ms', { atMost: 1.2 }),
      ratio('List latency, 1,000,000 rows against 10,000', lists, ' ms', { atMost: 1.2 }),
      ...found,
    ];
  } finally {
    await twin.stop();
  }
}
