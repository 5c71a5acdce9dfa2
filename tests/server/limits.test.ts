// The largest requests that are allowed, and those just past a limit, on processes with little memory.

import { sql } from '../../src/platform/db/database.js';
import { putOnSale } from '../money/sales/buyer.js';
import { spawnApi, spawnWorker } from '../support/cli.js';
import { networksOf, officialFetch } from '../support/networks.js';
import { newOrg } from '../support/org.js';
import { startReceiver } from '../support/receiver.js';
import { startStack } from '../support/stack.js';
import { eventually } from '../support/wait.js';
import { readDocument } from './openapi-check.js';

const stack = await startStack({ worker: false, base: true });
const { db } = stack.services;
const env = { ...stack.env, NODE_OPTIONS: '--max-old-space-size=256' };
const api = await spawnApi(env);
let worker = await spawnWorker(env);
const capped = { ...stack, apiUrl: api.url };
const org = await newOrg(capped);
const wallet = await org.newWallet({ ledger: 'compact' });

afterEach(() =>
  expect([api.child, worker.child].map(({ exitCode, signalCode }) => exitCode ?? signalCode)).toEqual([
    null,
    null,
  ]),
);

afterAll(async () => {
  await Promise.all([api.stop(), worker.stop()]);
  await stack.stop();
});

const count = async (from) => (await db.one(sql`select count(*)::int from ${from}`)).count;
const readAtOnce = (readers, path, sumUp) =>
  Promise.all(Array.from({ length: readers }, () => org.get(path).then(sumUp)));

test('every list refuses a page of 201', async () => {
  const { operations } = await readDocument(api.url);
  const lists = operations.filter(({ parameters }) => parameters.some(({ name }) => name === 'limit'));

  expect(lists.map(({ path }) => path)).toContain('/v1/activity');
  for (const { path } of lists) {
    const { error } = (await org.send('GET', `${path.replace(/\{\w+\}/, wallet.id)}?limit=201`)).body;
    expect([path, error?.field, error?.message]).toEqual([path, 'limit', expect.stringContaining('200')]);
  }
});

test('a key can wait on twenty of the largest batches, is refused more, and all that was taken settles', async () => {
  const item = {
    to: org.payee,
    amount: '0.001',
    memo: 'm'.repeat(400),
    metadata: { order: 'o'.repeat(500) },
  };
  const batch = (client, length, key) =>
    client
      .send(
        'POST',
        '/v1/payment-batches',
        { agent_id: wallet.agent_id, payments: Array(length).fill(item) },
        { 'idempotency-key': key },
      )
      .then(({ status, headers, body }) => ({ status, error: body.error, wait: headers.get('retry-after') }));
  const agent = await org.asAgent(wallet);
  await worker.stop();
  const answers = [];
  const sent = Array.from({ length: 60 }, (_, index) =>
    batch(agent, 1000, `batch ${index}`).then((one) => answers.push(one)),
  );

  await eventually(() => answers.length === 40);
  worker = await spawnWorker(env);
  await Promise.all(sent);

  const error = expect.objectContaining({
    code: 'too_many_requests',
    message: expect.stringContaining('20000'),
  });
  expect(answers.slice(0, 40)).toEqual(Array(40).fill({ status: 429, error, wait: '1' }));
  expect(answers.slice(40).filter(({ status }) => status >= 300)).toEqual([]);
  await eventually(async () => (await count(sql`payments where status = 'settled'`)) === 20_000, 240_000);
  expect(await count(sql`payments`)).toBe(20_000);
  expect((await batch(agent, 1, 'one more')).status).toBe(200);
}, 360_000);

test('the longest pages, JSON statements and proofs of those payments are served together', async () => {
  const statement = `/v1/statement?agent_id=${wallet.agent_id}`;
  const { at } = await db.one(
    sql`select at from movements where account = ${wallet.id} order by at, turn offset 10000 limit 1`,
  );
  const { data } = await org.get('/v1/payments?limit=200');
  const paths = [
    '/v1/payments?limit=200&q=mmm',
    '/v1/events?limit=200',
    `/v1/payment-batches/${data[1].batch_id}`,
  ];

  const [lengths] = await Promise.all([
    readAtOnce(40, `${statement}&until=${at.toISOString()}`, ({ lines }) => lines.length),
    ...data.map(({ id }) => org.get(`/v1/payments/${id}/proof`)),
    ...paths.map((path) => readAtOnce(10, path, () => {})),
  ]);

  expect(Math.min(...lengths)).toBeGreaterThan(8000);
  expect((await org.send('GET', statement)).body.error.code).toBe('statement_too_long');
});

test('a search that Postgres cannot finish in ten seconds is ended, and the next is served', async () => {
  const path = `/v1/payments?to=${org.payee}&limit=1`;

  const { status, body } = await db.transaction(async (tx) => {
    await tx.run(sql`set local idle_in_transaction_session_timeout = 0`);
    await tx.run(sql`lock table payment_terms`);
    return org.send('GET', path);
  });

  expect([status, body.error?.code]).toEqual([422, 'search_too_slow']);
  expect((await org.get(path)).data).toHaveLength(1);
});

test('a tree of 10,000 of those payments is served to forty readers at once, and one more is refused', async () => {
  const root = await db.one(sql`select id from payments order by id limit 1`);
  const adopt = (children) =>
    db.run(sql`
      update spends set parent_id = ${root.id}
      where id in (select id from payments order by id offset 1 limit ${children})`);
  const path = `/v1/payments/${root.id}/tree`;

  await adopt(9999);
  const trees = await readAtOnce(40, path, ({ children, total }) => [children.length, total]);
  await adopt(10_000);

  expect(trees).toEqual(Array(40).fill([9999, '10.00']));
  expect((await org.send('GET', path)).body.error?.code).toBe('tree_too_large');
}, 360_000);

test('readers of long streams who stop reading hold little, and a key gets twenty event streams', async () => {
  const first = await db.one(sql`select id from events where org_id = ${org.id} order by id limit 1`);
  const leave = new AbortController();
  const open = (path) =>
    fetch(api.url + path, {
      headers: { authorization: `Bearer ${org.key}`, 'last-event-id': first.id },
      signal: leave.signal,
    });

  const streams = await Promise.all(Array.from({ length: 21 }, () => open('/v1/events/stream')));
  const files = await Promise.all(
    Array.from({ length: 3 }, () => open(`/v1/statement?agent_id=${wallet.agent_id}&format=csv`)),
  );

  expect(streams.map(({ status }) => status).sort()).toEqual([...Array(20).fill(200), 429]);
  expect((await files[0].text()).trim().split('\r\n')).toHaveLength(20_005);
  leave.abort();
});

test('an API process holds a hundred streamed sales, and refuses the next before it is paid', async () => {
  const upstream = await startReceiver((_request, response) =>
    response.writeHead(200).write(Buffer.alloc(1 << 20)),
  );
  const [{ newClient, newPayee, balance }] = networksOf(capped);
  const { url, pay_to } = await putOnSale(org, 'endpoints', {
    upstream_url: upstream.url,
    price: '0.002',
    pay_to: newPayee(),
    stream: true,
  });
  const buy = officialFetch(await newClient());
  const streams = [];
  while (streams.length < 100)
    streams.push(...(await Promise.all(Array.from({ length: 10 }, () => buy(url)))));

  const refused = await buy(url);

  expect(streams.map(({ status }) => status)).toEqual(Array(100).fill(200));
  expect([refused.status, (await refused.json()).error.code]).toEqual([503, 'too_many_streams']);
  expect(await balance(pay_to)).toBe(200_000n);
  await upstream.close();
});
