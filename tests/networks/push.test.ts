import { once } from 'node:events';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { Keypair } from '@solana/web3.js';
import Client, { SubscribeRequest } from '@triton-one/yellowstone-grpc';
import bs58 from 'bs58';
import { WebSocketServer } from 'ws';
import { faucet } from '../../src/dev/chain/addresses.js';
import { mintUsdc } from '../../src/dev/chain/faucet.js';
import { ASYNC, randomAddress } from '../support/api.js';
import { differencesOf } from '../support/audit.js';
import { runPurser, spawnWorker } from '../support/cli.js';
import { startGeyser } from '../support/geyser.js';
import { newOrg } from '../support/org.js';
import { transactionOf } from '../support/rpc-messages.js';
import { startStack } from '../support/stack.js';
import { eventually } from '../support/wait.js';

const stack = await startStack({ worker: false });
const { feePayer } = stack.solana.chain;
const guardian = Keypair.generate();
const geyser = await startGeyser(stack.rpcUrl, [feePayer.address, faucet.address], { maxAccounts: 3 });
let worker = await spawnWorker(stack.env);
const org = await newOrg(stack);
const wallets = await Promise.all([1, 2, 3, 4].map(() => org.newWallet({ funds: '10' })));

afterAll(async () => {
  await worker.stop();
  await geyser.close();
  await stack.stop();
});

async function restartWorker(settings) {
  await worker.stop();
  worker = await spawnWorker({ ...stack.env, ...settings });
}

const holds = (wallet, balance) =>
  eventually(async () => (await org.get(`/v1/wallets/${wallet.id}`)).balance === balance);
const isCovered = () => eventually(() => wallets.every(({ token_account }) => geyser.watches(token_account)));

test('the official client understands the stand-in', async () => {
  const client = new Client(geyser.env.SOLANA_GEYSER_URL, geyser.env.SOLANA_GEYSER_TOKEN, undefined);
  await client.connect();
  const stream = await client.subscribe();
  const address = randomAddress();
  stream.write(SubscribeRequest.fromPartial({ accounts: { mine: { account: [address] } } }));
  await eventually(() => geyser.watches(address));

  geyser.tellAccount(address, Buffer.from('data'));

  const [{ account }] = await once(stream, 'data');
  stream.destroy();
  expect([bs58.encode(account.account.pubkey), String(account.account.data)]).toEqual([address, 'data']);
});

describe('with a poll once an hour, behind a server that takes three accounts on a stream', () => {
  beforeAll(async () => {
    await worker.stop();
    await stack.services.db.pool.query('delete from chores');
    worker = await spawnWorker({ ...stack.env, ...geyser.env, PURSER_DEPOSIT_POLL_SECONDS: '3600' });
    await isCovered();
  });

  test('deposits are booked', async () => {
    for (const { address } of wallets) await mintUsdc(stack.rpcUrl, address, 1_000_000n);

    for (const wallet of wallets) await holds(wallet, '11.00');
  });

  test('a payment asks for its status once', async () => {
    await org.pay(wallets[0], '1');
    await eventually(() => geyser.watches(feePayer.address));
    stack.proxy.set({ confirmAfterMs: 800 });
    const before = stack.proxy.calls.getSignatureStatuses;

    const { payment } = await org.pay(wallets[0], '1').finally(stack.proxy.reset);

    expect([payment.status, stack.proxy.calls.getSignatureStatuses - before]).toEqual(['settled', 1]);
  });

  test("a guardian's action is followed", async () => {
    const file = join(stack.dataDir, 'guardian.json');
    writeFileSync(file, JSON.stringify([...guardian.secretKey]));

    const { stderr } = await runPurser(
      ['guard', 'set', '--wallet', wallets[1].id, '--daily-cap', '5', '--keypair', file],
      stack.env,
    );

    expect(stderr).toBe('');
    await eventually(async () => (await org.get(`/v1/wallets/${wallets[1].id}`)).guard?.daily_cap === '5.00');
  });

  test('a false message books no deposit and settles no payment', async () => {
    const rich = Buffer.alloc(165, 1);
    let sends = 0;
    stack.proxy.set({
      onRequest(request) {
        if (request.method !== 'sendTransaction') return undefined;
        sends += 1;
        geyser.tellTransaction(bs58.encode(transactionOf(request).signatures[0]), [feePayer.address]);
        geyser.tellAccount(wallets[2].token_account, rich);
        return 'drop';
      },
    });

    const { payment } = await org.pay(wallets[2], '1', {}, ASYNC);
    await eventually(() => sends > 1);

    expect((await org.get(`/v1/payments/${payment.id}`)).status).toBe('pending');
    stack.proxy.reset();
    await holds(wallets[2], '10.00');
  });
});

test('when every message is lost, or the stream is cut, payments and deposits go on', async () => {
  await restartWorker(geyser.env);
  await isCovered();
  await org.pay(wallets[3], '1');
  geyser.isSilent = true;

  await mintUsdc(stack.rpcUrl, wallets[3].address, 5_000_000n);
  expect((await org.pay(wallets[3], '1')).payment.status).toBe('settled');
  await holds(wallets[3], '14.00');
  geyser.cut();
  expect((await org.pay(wallets[3], '1')).payment.status).toBe('settled');

  await isCovered();
  expect(await differencesOf(stack.services, org)).toEqual([]);
});

test('a WebSocket that refuses subscriptions and talks nonsense changes nothing, and doctor names it', async () => {
  const server = new WebSocketServer({ host: '127.0.0.1', port: 0 });
  await once(server, 'listening');
  server.on('connection', (socket) =>
    socket.on('message', (text) => {
      for (const nonsense of ['{', 'null', '{"params":{"subscription":1,"result":{"value":{"data":[1]}}}}'])
        socket.send(nonsense);
      socket.send(
        JSON.stringify({ id: JSON.parse(text).id, error: { code: -32_601, message: 'Method not found' } }),
      );
    }),
  );
  const settings = { SOLANA_WS_URL: `ws://127.0.0.1:${server.address().port}` };
  await restartWorker(settings);

  await mintUsdc(stack.rpcUrl, wallets[3].address, 1_000_000n);

  await holds(wallets[3], '14.00');
  expect((await org.pay(wallets[3], '1')).payment.status).toBe('settled');
  const doctor = async (env) => (await runPurser(['doctor'], { ...stack.env, ...env })).stdout;
  expect(await doctor(settings)).toMatch(/^FAIL +Push +A subscription was refused: Method not found/m);
  expect(await doctor({ ...geyser.env, SOLANA_GEYSER_TOKEN: 'wrong' })).toMatch(
    /^FAIL +Push .*No valid auth token/m,
  );
  server.close();
});
