import { execFile } from 'node:child_process';
import { existsSync, mkdirSync, readFileSync, rmSync, symlinkSync, writeFileSync } from 'node:fs';
import { connect } from 'node:net';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { temporalBinary } from '../../src/dev/temporal/binary.js';
import { ASYNC, apiClient } from '../support/api.js';
import { chainOf } from '../support/chain.js';
import { spawnDev, temporaryFolder } from '../support/cli.js';
import { eventually } from '../support/wait.js';

// The tests are one story, on one data folder.
const folder = temporaryFolder();
const dataDir = join(folder, '.purser');
// In a clone, `purser/sdk` resolves to the clone itself.
mkdirSync(join(folder, 'node_modules'));
symlinkSync(process.cwd(), join(folder, 'node_modules', 'purser'));
// A clone's own script would run the command in the clone, and so miss this data folder.
const purser = 'node node_modules/purser/dist/cli/main.js';
writeFileSync(join(folder, 'package.json'), JSON.stringify({ scripts: { purser } }));
let dev = await spawnDev(dataDir, [], { PURSER_LEDGER_INTERVAL_SECONDS: '1' });
const api = () => apiClient(dev.apiUrl, dev.apiKey);

afterAll(async () => {
  await dev.stop();
  rmSync(folder, { recursive: true });
});

async function bash(script, cwd = folder) {
  const env = { PATH: process.env.PATH, HOME: folder, npm_config_update_notifier: 'false' };
  return (await promisify(execFile)('bash', ['-ec', script], { cwd, env })).stdout;
}

function blocks(page, language) {
  const pattern = new RegExp(`\`\`\`${language}\\n(.*?)\`\`\``, 'gs');
  return [...readFileSync(page, 'utf8').matchAll(pattern)].map(([, code]) => code);
}

function isListening(url) {
  const { port } = new URL(url.includes('//') ? url : `tcp://${url}`);
  return new Promise((resolve) => {
    const socket = connect(Number(port), '127.0.0.1', () => resolve(Boolean(socket.destroy())));
    socket.on('error', () => resolve(false));
  });
}

test('a first start plays the tour, and prints a curl that pays', async () => {
  expect(dev.output()).toMatch(
    /settled.*payment\.settled.*verified.*blocked by per_payment_limit.*payment\.blocked.*verified/s,
  );
  expect(dev.output()).toMatch(/pays 0.01 and reads a stream:\n +High tide.*\n.*payment\.settled.*verified/);
  expect(dev.output()).toMatch(/pays 0.002 on Base.*settled in block \d+.*\n.*payment\.settled.*verified/);
  expect((await api().get('/v1/webhooks')).data).toEqual([]);
  expect((await fetch(dev.temporalUiUrl)).status).toBe(200);

  const [curl] = /curl .*?\n\n/s.exec(dev.output()) ?? [];

  expect(JSON.parse(await bash(curl))).toMatchObject({ status: 'settled', amount: '0.25' });
});

const GUIDES = ['budget', 'teams', 'approvals', 'webhooks', 'failing-delivery', 'dispute', 'sell-an-api'];

test.each(['README.md', ...GUIDES.map((name) => `docs/guides/${name}.md`)])(
  '%s runs as pasted, and prints what it shows',
  async (page) => {
    const stopJobs = "trap 'kill $(jobs -p) 2> /dev/null || true' EXIT";

    expect(await bash([stopJobs, ...blocks(page, 'sh')].join('\n'))).toBe(blocks(page, 'text').join(''));
  },
);

test.each(['policies', 'paying', 'ledger', 'base', 'escrow', 'books', 'cli', 'mcp'])(
  'the examples in docs/reference/%s.md run as pasted',
  async (page) => {
    const start = `set -a; . .purser/dev.env; set -o pipefail
      PURSER_TEMPORAL_BIN='${await temporalBinary({})}'
      curl() { command curl --fail "$@"; }
      purser() { node '${join(process.cwd(), 'dist/cli/main.js')}' "$@"; }`;

    const printed = await bash([start, ...blocks(`docs/reference/${page}.md`, 'sh')].join('\n'));

    expect(printed).toMatch(/"id":|High tide/);
    expect(printed).not.toMatch(/"status":"(blocked|failed)"/);
  },
);

test('an interrupt leaves no server listening, and the next start has the same data', async () => {
  // A paid call gets its entry after it is answered.
  await eventually(async () =>
    (await api().get('/v1/payments')).data.every(
      ({ status, record_address, ledger_entry }) => status !== 'settled' || record_address || ledger_entry,
    ),
  );
  const before = await Promise.all(['/v1/payments', '/v1/wallets', '/v1/org'].map((path) => api().get(path)));
  const { apiKey } = dev;

  expect(await dev.stop('SIGINT')).toBe(0);
  const servers = [dev.apiUrl, dev.rpcUrl, dev.temporalAddress, dev.temporalUiUrl, dev.databaseUrl];
  expect(await Promise.all(servers.map(isListening))).toEqual(servers.map(() => false));
  expect(existsSync(join(dataDir, 'dev.json'))).toBe(false);
  dev = await spawnDev(dataDir);

  expect(dev.output()).not.toContain('tour');
  expect(dev.apiKey).toBe(apiKey);
  expect(
    await Promise.all(['/v1/payments', '/v1/wallets', '/v1/org'].map((path) => api().get(path))),
  ).toEqual(before);
  expect(await bash(blocks('README.md', 'sh').join('\n'))).toContain('High tide');
});

test('after kill -9 with payments in flight, a restart settles each once and keeps its timers', async () => {
  const org = api();
  const wallet = await org.newWallet({ policy: { approval_threshold: '5' } });
  const waiting = (await org.pay(wallet, '5')).payment;
  await Promise.all(Array.from({ length: 10 }, () => org.pay(wallet, '1', {}, ASYNC)));

  await dev.stop('SIGKILL');
  dev = await spawnDev(dataDir);

  await api().post(`/v1/payments/${waiting.id}/approve`);
  await eventually(
    async () => (await api().all(`/v1/payments?agent_id=${wallet.id}&status=settled`)).length === 11,
  );
  expect(await chainOf(dev).balance(org.payee)).toBe(15_000_000n);
});
