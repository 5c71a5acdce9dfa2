import { randomBytes } from 'node:crypto';
import type { ServerResponse } from 'node:http';
import { setTimeout as sleep } from 'node:timers/promises';
import { request } from 'undici';
import type { Wallet } from '../src/contracts/schemas/wallet.js';
import { sql } from '../src/platform/db/database.js';
import { startBaseX402Seller } from '../tests/support/base-sellers.js';
import { newOrg, withDatabase } from '../tests/support/org.js';
import { eventually } from '../tests/support/wait.js';
import { baseBuyer } from './base.js';
import type { Figure } from './measure.js';
import { median, peakResidentMegabytes, ratio, run } from './measure.js';
import { newPayer } from './payer.js';
import { AT_ONCE, WARM_UP } from './payments.js';
import type { Rig } from './rig.js';
import { receive } from './server.js';

const BURST = 3000;
const WALLETS = 10;
const IDLE_SAMPLES = 15;
const REPLIES = { count: 100, bytes: 8 * 1024 * 1024 };
const SMALL_CALLS = 200;

async function msOf(work: () => Promise<unknown>): Promise<number> {
  return (await run(1, 1, work)).medianMs;
}

/** One organisation sends 3,000 payments at once from ten wallets. Meanwhile another pays, and the first freezes a wallet. */
export async function burst(rig: Rig): Promise<Figure[]> {
  const [org, other] = await Promise.all([newOrg(rig), newPayer(rig, 'compact')]);
  const newWallet = (): Promise<Wallet> => org.newWallet({ ledger: 'compact' });
  const [spare, ...wallets] = await Promise.all(Array.from({ length: WALLETS + 1 }, newWallet));
  let sent = 0;

  async function pay(headers: Record<string, string> = {}): Promise<number> {
    const { statusCode, body } = await request(`${rig.apiUrl}/v1/payments`, {
      method: 'POST',
      headers: { authorization: `Bearer ${org.key}`, ...headers },
      body: JSON.stringify({ agent_id: wallets[sent++ % WALLETS]?.agent_id, to: org.payee, amount: '0.01' }),
    });
    await body.dump();
    return statusCode;
  }

  async function freezeMs(): Promise<number> {
    const ms = await msOf(() => org.post(`/v1/wallets/${spare?.id}/freeze`));
    await org.post(`/v1/wallets/${spare?.id}/unfreeze`);
    return ms;
  }

  await run(WARM_UP, AT_ONCE, pay);
  await run(IDLE_SAMPLES, 1, other.pay);
  const steady = (await run(WARM_UP, AT_ONCE, pay)).perSecond;
  const idleMs = (await run(IDLE_SAMPLES, 1, other.pay)).medianMs;

  return withDatabase(rig, async (db) => {
    const [paymentMs, freezesMs]: [number[], number[]] = [[], []];
    const startedAt = performance.now();
    const answered = Promise.all(Array.from({ length: BURST }, () => pay()));
    const isPending = (): Promise<unknown> =>
      db.first(sql`select from payments where org_id = ${org.id} and status = 'pending' limit 1`);
    await eventually(isPending);
    while (await isPending()) {
      paymentMs.push(await msOf(other.pay));
      freezesMs.push(await freezeMs());
      await sleep(2000);
    }
    const seconds = (performance.now() - startedAt) / 1000;
    const statuses = await answered;
    const refused = statuses.filter((status) => status === 429).length;
    const odd = statuses.filter((status) => ![200, 202, 429].includes(status));
    if (odd.length > 0) throw new Error(`The burst was answered ${[...new Set(odd)]}`);

    const beside = (work: string, all: number[]): Figure => ({
      ...ratio(`${work} during the burst, against an idle payment`, [[median(all), idleMs]], ' ms', {
        atMost: 10,
      }),
      spread: `${(Math.min(...all) / idleMs).toFixed(2)} to ${(Math.max(...all) / idleMs).toFixed(2)}`,
    });
    return [
      beside("Another organisation's payment", paymentMs),
      beside('A freeze', freezesMs),
      ratio(
        'Payments that end during the burst, against the steady rate',
        [[(BURST - refused + paymentMs.length) / seconds, steady]],
        '/s',
        { atLeast: 0.8 },
      ),
      { work: 'Refused of the 3,000', measured: String(refused) },
    ];
  }).finally(other.close);
}

/** What paid calls on Base leave in Postgres, and what large replies take of the worker's memory. */
export async function replies(rig: Rig): Promise<Figure[]> {
  const { org, wallet } = await baseBuyer(rig);
  const receiver = await receive((_body, response) => response.end());
  await org.post('/v1/webhooks', { url: receiver.url, events: ['*'] });
  const content = randomBytes(REPLIES.bytes);
  const [small, large] = await Promise.all([
    startBaseX402Seller(rig, { price: 2000n }),
    startBaseX402Seller(rig, {
      price: 2000n,
      handle: (_request: unknown, response: ServerResponse) => response.end(content),
    }),
  ]);
  let calls = 0;

  async function buy(url: string): Promise<void> {
    const call = { agent_id: wallet.agent_id, endpoint: `${url}/${calls++}`, timeout_seconds: 300 };
    const key = { 'idempotency-key': call.endpoint };
    const { body } = await eventually(async () => {
      const answer = await org.send('POST', '/v1/pay', call, key);
      return answer.status !== 202 && answer;
    }, 150_000);
    if (body.response?.status !== 200 || body.response.truncated)
      throw new Error(`A call ended as ${JSON.stringify(body.payment ?? body)}`);
  }

  function storedBytes(): Promise<number> {
    return withDatabase(rig, async (db) => {
      await eventually(async () => !(await db.first(sql`select from deliveries where turn is not null`)));
      await db.pool.query('vacuum full');
      const { bytes } = await db.one<{ bytes: number }>(sql`
        select sum(pg_total_relation_size(relid))::float8 as bytes from pg_stat_user_tables`);
      return bytes;
    });
  }

  await run(WARM_UP / 10, 8, () => buy(small.url));
  const before = await storedBytes();
  await run(SMALL_CALLS, 8, () => buy(small.url));
  const each = ((await storedBytes()) - before) / SMALL_CALLS / 1000;

  const pid = await rig.restartWorker();
  await run(REPLIES.count, REPLIES.count, () => buy(large.url));
  const peak = peakResidentMegabytes(pid);
  await Promise.all([small.close(), large.close(), receiver.close()]);
  return [
    {
      work: 'In Postgres for a small call',
      measured: `${each.toFixed(1)} KB`,
      value: each,
      target: { atMost: 9 },
    },
    {
      work: "The worker's peak with 100 replies of 8 MiB",
      measured: `${Math.round(peak)} MB`,
      value: peak,
      target: { atMost: 699 },
    },
  ];
}
