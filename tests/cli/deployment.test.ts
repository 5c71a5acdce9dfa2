import { execFile } from 'node:child_process';
import { randomBytes } from 'node:crypto';
import { readFileSync, rmSync } from 'node:fs';
import { promisify } from 'node:util';
import { parse } from 'yaml';
import { mintUsdc } from '../../src/dev/chain/faucet.js';
import { temporalBinary } from '../../src/dev/temporal/binary.js';
import { raw, sql } from '../../src/platform/db/database.js';
import { apiClient } from '../support/api.js';
import { runPurser, spawnDev, spawnPurser, temporaryFolder } from '../support/cli.js';
import { withDatabase } from '../support/org.js';
import { subscribe } from '../support/receiver.js';
import { startRpcProxy } from '../support/rpc-proxy.js';
import { eventually } from '../support/wait.js';

// One story: the commands and settings of docker-compose.yml as plain processes, on an empty database and namespace.
const run = promisify(execFile);
const composeText = readFileSync('docker-compose.yml', 'utf8');
const { services } = parse(composeText, { merge: true });
const dataDir = temporaryFolder();
const infra = await spawnDev(dataDir, ['--infra-only']);
const proxy = await startRpcProxy(infra.rpcUrl);
const running = [];
let org;
let wallet;
let receiver;

const dotEnv = {
  POSTGRES_PASSWORD: new URL(infra.databaseUrl).password,
  SOLANA_RPC_URL: proxy.url,
  PURSER_PROGRAM_ID: infra.programId,
  PURSER_USDC_MINT: infra.usdcMint,
  PURSER_MASTER_KEY: randomBytes(32).toString('hex'),
  PURSER_ALLOW_NETWORKS: '127.0.0.0/8',
  PURSER_RATE_LIMIT: '20',
  PURSER_METRICS_TOKEN: 'scraper',
};

/** What Compose would hand the service, with the containers' names turned into loopback addresses. */
function environmentOf({ environment }) {
  const places = {
    // The development server has a role and a database of its own, which must stay out of this.
    '//purser:': '//compose:',
    'postgres:5432/purser': `${new URL(infra.databaseUrl).host}/compose`,
    'temporal:7233': infra.temporalAddress,
    '/run/secrets/fee_payer': infra.env.PURSER_FEE_PAYER,
  };
  const resolve = (value) =>
    Object.entries(places)
      .reduce((text, [name, place]) => text.replace(name, place), value)
      .replace(
        /\$\{(\w+):([?-])([^}]*)\}/g,
        (_all, name, kind, rest) => dotEnv[name] ?? (kind === '-' ? rest : ''),
      );
  return {
    ...dotEnv,
    ...Object.fromEntries(Object.entries(environment).map(([name, value]) => [name, resolve(value)])),
  };
}

const purser = (args, env = {}) => runPurser(args, { ...environmentOf(services.api), ...env });

async function up(service) {
  const server = spawnPurser(
    service.command.map((word) => word.replace('8402', '0')),
    environmentOf(service),
  );
  running.push(server);
  const [, url] = await server.until(() => /"url":"([^"]+)"/.exec(server.output()));
  const [, , ...args] = service.healthcheck.test;
  const checkHealth = () =>
    run(
      process.execPath,
      args.map((word) => word.replace('http://127.0.0.1:8402', url)),
    );
  await checkHealth();
  return { ...server, url, checkHealth };
}

const down = () => Promise.all(running.splice(0).map((server) => server.stop()));

afterAll(async () => {
  await down();
  await proxy.close();
  await infra.stop();
  rmSync(dataDir, { recursive: true });
});

test('the file gives no secret a default, and publishes ports on loopback only', () => {
  const withDefault = [...composeText.matchAll(/\$\{(\w+)(?!\w|:\?)/g)].map(([, name]) => name);
  const ports = Object.values(services).flatMap((service) => service.ports ?? []);

  expect(withDefault).toEqual(['PURSER_TEMPORAL_UI_URL']);
  expect(ports.map((port) => port.split(':')[0])).toEqual(['127.0.0.1', '127.0.0.1']);
});

test('doctor names what a new installation lacks, and migrate and init provide it', async () => {
  await withDatabase(infra, async (db) => {
    await db.run(sql`create role compose login password '${raw(dotEnv.POSTGRES_PASSWORD)}'`);
    await db.run(sql`create database compose owner compose`);
  });
  const before = await purser(['doctor'], { PURSER_RATE_LIMITS: '1' });
  expect(before.code).toBe(1);
  expect(before.stdout).toMatch(
    /Did you mean PURSER_RATE_LIMIT\?.*Run: purser migrate.*namespace create.*ok +Solana/s,
  );

  const namespace = services['temporal-namespace'];
  const script = `temporal() { '${await temporalBinary()}' "$@"; }\n${namespace.command[0].replaceAll('$$', '$')}`;
  await run(namespace.entrypoint[0], [namespace.entrypoint[1], script], {
    env: { ...environmentOf(namespace), HOME: dataDir, PATH: process.env.PATH },
  });
  expect((await purser(services.migrate.command)).stdout).toMatch(/^Applied 0001_core/);
  const { key, treasury_address } = JSON.parse((await purser(['init', '--json'])).stdout);
  expect(await purser(['init'])).toMatchObject({ code: 0, stdout: '' });

  await mintUsdc(infra.rpcUrl, treasury_address, 100_000_000n);
  const [api] = await Promise.all([up(services.api), up(services.worker)]);
  org = { ...apiClient(api.url, key), api };
  expect(await purser(['doctor'])).toMatchObject({ code: 0, stdout: expect.not.stringMatching(/warn|FAIL/) });
});

test('the API and a worker do the main job, log JSON with request ids, and count it', async () => {
  receiver = await subscribe(org, ['payment.settled']);
  wallet = await org.newWallet({ policy: { per_payment_limit: '1' } });
  const paid = await org.pay(wallet, '1');
  await org.pay(wallet, '2');
  await receiver.arrived('payment.settled');

  const lines = org.api.seen.stdout
    .trim()
    .split('\n')
    .map((line) => JSON.parse(line));
  expect(lines).toContainEqual(
    expect.objectContaining({
      request_id: paid.headers.get('x-request-id'),
      route: '/v1/payments',
      status: 200,
    }),
  );
  expect((await org.send('GET', '/metrics')).status).toBe(401);
  const scrape = async () => (await apiClient(org.apiUrl, 'scraper').send('GET', '/metrics')).text;
  expect(await scrape()).toMatch(
    /purser_payments_total\{outcome="settled"\} 1\n.*"blocked"\} 1\n.*\npurser_fee_payer_sol 999\./s,
  );

  const served = await scrape();
  const alertedOn = readFileSync('deploy/alerts.yml', 'utf8').match(/purser_(?!base_|tempo_|signer_)\w+/g);
  expect(alertedOn.filter((name) => !served.includes(`# TYPE ${name.replace(/_count$/, '')} `))).toEqual([]);

  receiver.respond = (_request, response) => response.writeHead(500).end();
  await org.pay(wallet, '1');
  expect(await scrape()).toMatch(/\npurser_delivery_backlog 1\n.*\npurser_delivery_lag_seconds (?!0\n)\d/s);
  receiver.respond = (_request, response) => response.writeHead(410).end();
  await eventually(async () => (await scrape()).includes('\npurser_webhooks_degraded 1\n'));
});

test('a key past its rate gets 429 with Retry-After, and another key is not affected', async () => {
  const agent = await org.asAgent(wallet);

  const refused = await eventually(async () =>
    (await Promise.all(Array.from({ length: 60 }, () => agent.send('GET', '/v1/wallets')))).find(
      ({ status }) => status === 429,
    ),
  );

  expect([refused.body.error.code, refused.headers.get('retry-after')]).toEqual(['too_many_requests', '1']);
  expect((await org.send('GET', '/v1/wallets')).status).toBe(200);
});

test('while the chain is unavailable the API is not ready, and a shutdown answers a waiting payment with 202', async () => {
  proxy.set({ rateLimit: 1 });
  await expect(org.api.checkHealth()).rejects.toMatchObject({ code: 1 });
  expect((await org.send('GET', '/readyz')).body.checks).toEqual({
    postgres: 'ok',
    temporal: 'ok',
    solana: 'unavailable',
    workers: 'ok',
  });
  const terms = { agent_id: wallet.agent_id, to: org.payee, amount: '0.5' };
  expect((await org.send('POST', '/v1/policies/check', terms)).status).toBe(503);
  const waiting = org.pay(wallet, '0.5');
  await eventually(async () => (await org.get('/v1/payments?status=pending')).data.length > 0);

  expect(await down()).toEqual([0, 0]);

  expect(await waiting).toMatchObject({ status: 202, payment: { status: 'pending' } });
  proxy.reset();
});

test('after a rotation the new master key alone opens everything, and the old one is refused', async () => {
  const [old, fresh] = [dotEnv.PURSER_MASTER_KEY, randomBytes(32).toString('base64')];
  dotEnv.PURSER_MASTER_KEY = fresh;
  expect((await purser(['serve'])).stderr).toContain('PURSER_PREVIOUS_MASTER_KEYS');

  const rotation = await purser(['rotate-master-key'], { PURSER_PREVIOUS_MASTER_KEYS: old });

  expect(rotation).toMatchObject({ code: 0, stdout: expect.stringContaining('organisations.owner_key: 1 ') });
  expect((await purser(['org', 'list'], { PURSER_MASTER_KEY: old })).code).toBe(1);
  const [api] = await Promise.all([up(services.api), up(services.worker)]);
  org = apiClient(api.url, org.key);
  receiver.respond = (_request, response) => response.end();
  await org.post(`/v1/webhooks/${receiver.webhook.id}/resume`);
  expect((await receiver.arrived('payment.settled', 3)).map(({ data }) => data.amount)).toEqual([
    '1.00',
    '1.00',
    '0.50',
  ]);
});

test('an operator adds an organisation and switches its webhooks off', async () => {
  const { id, key } = JSON.parse((await purser(['org', 'create', 'Second', '--json'])).stdout);

  expect((await purser(['org', 'webhooks', id, 'off'])).stdout).toMatch(/webhooks_enabled +false/);

  expect((await apiClient(org.apiUrl, key).send('POST', '/api/webhooks', { url: receiver.url })).status).toBe(
    403,
  );
});
