import { readFileSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { newBaseAgent } from '../money/base/agent.js';
import { startScriptedSeller } from '../money/paid-calls/scripted-seller.js';
import { apiClient } from '../support/api.js';
import { runPurser, spawnApi, spawnWorker } from '../support/cli.js';
import { startOpenBao } from '../support/openbao.js';
import { withDatabase } from '../support/org.js';
import { startStack } from '../support/stack.js';
import { eventually, latch } from '../support/wait.js';

const stack = await startStack({ base: true, worker: false });
const worker = await spawnWorker(stack.env);
const agent = await newBaseAgent(stack, { ledger: 'compact' });
const { org, wallet } = agent;
const { db } = stack.services;
afterAll(() => worker.stop().then(stack.stop));

const metrics = async (client = org) => (await client.send('GET', '/metrics')).text;
const readiness = () => org.send('GET', '/readyz').then(({ status, body }) => ({ status, ...body.checks }));

/** As a failover does, it also ends the connections that there are. */
async function setReadOnly(value: 'on' | 'off') {
  const name = new URL(stack.databaseUrl).pathname.slice(1);
  await withDatabase({ databaseUrl: new URL('/postgres', stack.databaseUrl).href }, async ({ pool }) => {
    await pool.query(`alter database ${name} set default_transaction_read_only = ${value}`);
    if (value === 'on')
      await pool.query('select pg_terminate_backend(pid) from pg_stat_activity where datname = $1', [name]);
  });
}

/** A trigger stands in for the disk. */
const setFull = (value: 'on' | 'off') =>
  db.pool.query(
    value === 'on'
      ? `create function no_space() returns trigger language plpgsql as $$ begin raise disk_full; end $$;
         create trigger no_space before insert or update on paid_calls execute function no_space()`
      : 'drop function no_space cascade',
  );

test('the metrics say what was spent and is held on each network, and the dashboard asks only for those that exist', async () => {
  await Promise.all([agent.pay('1.5'), agent.payOnBase('2')]);

  const text = await metrics();

  for (const line of [
    'purser_spent_last_hour_usdc{network="solana"} 1.5',
    'purser_spent_last_hour_usdc{network="base"} 2',
    'purser_held_usdc{network="solana",pocket="float"} 5',
    'purser_workers_alive 1',
  ])
    expect(text.split('\n')).toContain(line);
  const { panels } = JSON.parse(readFileSync('deploy/grafana.json', 'utf8'));
  const asked = panels.flatMap(({ targets }) => targets.flatMap(({ expr }) => expr.match(/purser_\w+/g)));
  expect(asked.filter((name) => !text.includes(`# TYPE ${name.replace(/_bucket$/, '')} `))).toEqual([]);
});

test.each([
  ['is read-only', setReadOnly],
  ['has a full disk', setFull],
])(
  'while Postgres %s, paid replies are kept, requests get a 503, and the process is not ready',
  async (_name, set) => {
    const [seller, answering] = [await startScriptedSeller(stack), latch()];
    seller.onPaid = (response) => answering.opened.then(() => seller.serve(response));
    const bought = agent.buy(seller.url);
    const proxied = fetch(`${stack.apiUrl}/proxy/${seller.url}/other`, {
      headers: { authorization: `Bearer ${(await org.asAgent(wallet)).key}` },
    });
    await eventually(() => seller.credentials.length === 2);

    await set('on');
    answering.open();
    await sleep(3000);
    const [refused, checks] = [await agent.buy(`${seller.url}/third`), await readiness()];
    await set('off');

    expect([refused.status, checks]).toMatchObject([503, { status: 503, postgres: 'unavailable' }]);
    expect([(await bought).response.body, await (await proxied).text()]).toEqual(['content', 'content']);
    await eventually(async () => {
      const { data } = await org.get('/v1/payments?limit=2');
      expect(data.map(({ call }) => call.outcome)).toEqual(['delivered', 'delivered']);
      return (await readiness()).status === 200;
    });
    expect(seller.credentials).toHaveLength(2);
    await seller.close();
  },
);

test('a session that an API with a slow clock opens is good at the worker, and doctor names that clock', async () => {
  const slow =
    'const Real = Date; globalThis.Date = class extends Real { constructor(...given) { super(...(given.length ? given : [Real.now() - 90000])); } static now() { return Real.now() - 90000; } static [Symbol.hasInstance](value) { return value instanceof Real; } };';
  const api = await spawnApi({
    ...stack.env,
    NODE_OPTIONS: `--import=data:text/javascript,${encodeURIComponent(slow)}`,
  });
  try {
    const session = await apiClient(api.url, org.key).post('/v1/sessions', {
      agent_id: wallet.agent_id,
      budget: '1',
      ttl_seconds: 60,
    });

    expect((await agent.pay('0.1', { session_id: session.id })).payment.status).toBe('settled');
    expect((await runPurser(['doctor'], stack.env)).stdout).toMatch(
      /^warn +Postgres +The clock of the API on \S+ is 90 s behind/m,
    );
  } finally {
    await api.stop();
  }
});

test("a signer's token in a namespace is renewed past its lifetime, and doctor and a metric tell of its end", async () => {
  const bao = await startOpenBao('transit', 'payments');
  const tokenFor = async (terms) =>
    (await bao.post('auth/token/create', { policies: ['default', 'sign'], ...terms })).auth.client_token;
  const env = { ...stack.env, ...bao.env, PURSER_TRANSIT_TOKEN: await tokenFor({ period: '20s' }) };
  const endsAt = Date.now() + 20_000;
  const api = await spawnApi(env);
  try {
    const doctor = async (token) =>
      (await runPurser(['doctor'], { ...env, PURSER_TRANSIT_TOKEN: token })).stdout;
    expect(await doctor(await tokenFor({ ttl: '1h', renewable: false }))).toMatch(
      /its token expires at 20.*\nwarn +Signer +The token is not being renewed/,
    );

    await sleep(endsAt + 1000 - Date.now());

    expect(await metrics(apiClient(api.url, org.key))).toMatch(/^purser_signer_token_life (0\.\d+|1)$/m);
  } finally {
    await api.stop().finally(bao.stop);
  }
});

test("with Base's node down and no worker, /readyz names both and stays 200, and so do the metrics", async () => {
  expect(await readiness()).toEqual({
    status: 200,
    postgres: 'ok',
    temporal: 'ok',
    solana: 'ok',
    base: 'ok',
    workers: 'ok',
  });
  stack.baseProxy.set({ isDown: true });
  await worker.stop();

  expect(await readiness()).toMatchObject({
    status: 200,
    solana: 'ok',
    base: 'unavailable',
    workers: 'unavailable',
  });
  expect(stack.logLines.findLast((line) => line.includes('"back_end":"workers"'))).toContain(
    'No worker is alive',
  );
  expect((await metrics()).split('\n')).toEqual(
    expect.arrayContaining(['purser_network_up{network="base"} 0', 'purser_workers_alive 0']),
  );
});
