import { once } from 'node:events';
import { mkdirSync, rmSync, writeFileSync } from 'node:fs';
import { connect, createServer } from 'node:net';
import { join } from 'node:path';
import { Webhook } from 'standardwebhooks';
import { verifyWebhook } from '../../clients/typescript/src/index.js';
import { runPurser, spawnPurser, temporaryFolder } from '../support/cli.js';
import { newOrg } from '../support/org.js';
import { startReceiver, subscribe } from '../support/receiver.js';
import { shared } from '../support/shared.js';
import { eventually } from '../support/wait.js';

const cleanups = [];
afterAll(() => Promise.all(cleanups.map((cleanup) => cleanup())));

async function listening(flags: string[], env: Record<string, string>, cwd?: string) {
  const listener = spawnPurser(['listen', ...flags], env, cwd);
  cleanups.push(listener.stop);
  const [, secret] = await listener.until(() => /Signing secret: (\S+)\nReady/.exec(listener.output()));
  return { ...listener, secret };
}

/** A TCP relay to a loopback server, which cuts every connection while it is down. */
async function relayTo(url: string) {
  const sockets = new Set();
  let isUp = true;
  const server = createServer((socket) => {
    if (!isUp) return socket.destroy();
    const upstream = connect(Number(new URL(url).port), '127.0.0.1');
    for (const end of [socket, upstream]) sockets.add(end.on('error', () => {}));
    socket.pipe(upstream).pipe(socket);
  });
  await once(server.listen(0, '127.0.0.1').unref(), 'listening');
  function setUp(up: boolean) {
    isUp = up;
    if (!up) for (const socket of sockets) socket.destroy();
  }
  cleanups.push(() => setUp(false));
  return { url: `http://127.0.0.1:${server.address().port}`, setUp };
}

test('events arrive signed, in order and as a real webhook gets them, through outages on both sides', async () => {
  const org = await newOrg(shared);
  const wallet = await org.newWallet();
  const [real, local] = [await subscribe(org, ['payment.settled']), await startReceiver()];
  cleanups.push(real.close, local.close);
  const [toApi, toReceiver] = [await relayTo(shared.apiUrl), await relayTo(local.url)];
  const flags = ['--forward-to', `${toReceiver.url}/hook`, '--events', 'payment.settled'];
  const listener = await listening(flags, { PURSER_URL: toApi.url, PURSER_API_KEY: org.key });

  toApi.setUp(false);
  toReceiver.setUp(false);
  await listener.until(() => listener.output().includes('Reconnecting'));
  await org.pay(wallet, '1', { memo: '₹ ñ 😊' });
  await org.pay(wallet, '2');
  toApi.setUp(true);
  await listener.until(() => listener.output().includes('later events queue behind'));
  await org.pay(wallet, '3');
  toReceiver.setUp(true);
  await Promise.all([real.arrived('payment.settled', 3), local.arrived('payment.settled', 3)]);

  const bodies = ({ requests }) => requests.map(({ raw }) => raw.toString());
  expect(bodies(local)).toEqual([...new Set(bodies(real))]);
  const verified = local.requests.map(({ raw, headers }) =>
    new Webhook(listener.secret).verify(raw, headers),
  );
  expect(verified.map(({ data }) => data.amount)).toEqual(['1.00', '2.00', '3.00']);
  await listener.until(
    () => listener.output().match(/payment\.settled +evt_\w+ +agent-1 +200 in/g)?.length === 3,
  );
  expect(await listener.stop('SIGINT')).toBe(0);
});

test("it finds purser dev, infers the format, keeps to one agent, and goes on after a receiver's 500", async () => {
  const org = await newOrg(shared);
  const [wanted, other] = await Promise.all([org.newWallet(), org.newWallet()]);
  const receiver = await startReceiver((_request, response) => response.writeHead(500).end());
  const folder = temporaryFolder();
  cleanups.push(receiver.close, () => rmSync(folder, { recursive: true }));
  mkdirSync(join(folder, '.purser'));
  writeFileSync(join(folder, '.purser/dev.json'), JSON.stringify({ apiUrl: shared.apiUrl, apiKey: org.key }));
  const address = new URL(receiver.url).host;
  const flags = `--forward-to ${address} --events payment.confirmed --secret mine --agent ${wanted.agent_id}`;
  const listener = await listening(flags.split(' '), {}, folder);

  await org.pay(wanted, '1');
  await org.pay(other, '2');
  await org.pay(wanted, '3');
  await eventually(() => receiver.requests.length === 2);

  const events = receiver.requests.map(({ raw, headers }) =>
    verifyWebhook({ format: 'fixer', secret: 'mine', headers, body: raw }),
  );
  expect(events.map(({ data }) => data.amount.usdc)).toEqual([1, 3]);
  await listener.until(() => /500 in \d+ ms \(a failure/.test(listener.output()));
  const elsewhere = await runPurser(
    ['listen', '--forward-to', address],
    { PURSER_URL: receiver.url },
    folder,
  );
  expect(elsewhere.stderr).toContain('PURSER_API_KEY is not set');
});

test.each([
  ['PURSER_URL is not set', [], { PURSER_URL: undefined }],
  ['Check PURSER_API_KEY', [], { PURSER_API_KEY: 'unknown' }],
  ['did you mean "payment.settled"', ['--events', 'payment.setled'], {}],
  ['--secret must be "whsec_"', ['--secret', 'whsec_!!!!'], {}],
])('a mistake ends it with: %s', async (message, flags, env) => {
  const settings = { PURSER_URL: shared.apiUrl, PURSER_API_KEY: shared.apiKey, ...env };

  const { code, stderr } = await runPurser(['listen', '--forward-to', shared.apiUrl, ...flags], settings);

  expect(code).toBe(1);
  expect(stderr).toContain(message);
  expect(stderr).not.toContain('    at ');
});
