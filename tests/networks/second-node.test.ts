import { reachBase } from '../../cli/evm.js';
import { readSettings } from '../../cli/settings.js';
import { startLocalChain } from '../../src/dev/chain/local-chain.js';
import { newBaseAgent } from '../money/base/agent.js';
import { ASYNC } from '../support/api.js';
import { startBaseProxy } from '../support/base-proxy.js';
import { spawnApi, spawnWorker } from '../support/cli.js';
import { connect, createReader } from '../support/product/networks.js';
import { startRpcProxy } from '../support/rpc-proxy.js';
import { startStack } from '../support/stack.js';

const stack = await startStack({ base: true, worker: false });
const second = { solana: await startRpcProxy(stack.rpcUrl), base: await startBaseProxy(stack.baseRpcUrl) };
const lists = {
  SOLANA_RPC_URL: `${stack.proxy.url}, ${second.solana.url}`,
  BASE_RPC_URL: `${stack.baseProxy.url},${second.base.url}`,
};
const DOWN = { onRequest: () => Promise.reject(new Error('Down')) };

afterEach(() => {
  for (const proxy of [stack.proxy, stack.baseProxy, second.solana, second.base]) proxy.reset();
});
afterAll(() => Promise.all([stack.stop(), second.solana.close(), second.base.close()]));

test('when the first nodes fail under a payment, the second ones finish it, and the metrics tell the two apart', async () => {
  const env = { ...stack.env, ...lists };
  const [api, worker] = await Promise.all([spawnApi(env), spawnWorker(env)]);
  try {
    const agent = await newBaseAgent({ ...stack, apiUrl: api.url });
    expect(second.solana.total()).toBe(0);
    // Each takes its transaction, and is then heard of no more.
    stack.proxy.set({
      onRequest: ({ method }) => void (method === 'sendTransaction' && stack.proxy.set(DOWN)),
    });
    stack.baseProxy.set({
      onRequest: ({ method }) =>
        void (method === 'eth_sendRawTransaction' && stack.baseProxy.set({ isDown: true })),
    });

    const asked = await Promise.all([agent.pay('1', {}, ASYNC), agent.payOnBase('2', {}, ASYNC)]);

    for (const { payment } of asked) expect((await agent.ended(payment)).status).toBe('settled');
    expect([await agent.chain.balance(agent.org.payee), await agent.base.balance(agent.payee)]).toEqual([
      1_000_000n,
      2_000_000n,
    ]);
    expect((await agent.org.get('/readyz')).checks).toMatchObject({ solana: 'ok', base: 'ok' });
    const { text } = await agent.org.send('GET', '/metrics');
    expect(text).toMatch(/^purser_node_errors_total\{network="base",node="1 127.0.0.1",kind="down"\} [1-9]/m);
    expect(text).toMatch(/^purser_node_request_seconds_count\{network="solana",node="2 127.0.0.1"\} [1-9]/m);
  } finally {
    await Promise.all([api.stop(), worker.stop()]);
  }
});

test('a node of another chain is passed over', async () => {
  const other = await startLocalChain({ port: 0 });
  const connection = connect(`${stack.proxy.url},${other.url},${second.solana.url}`);
  const base = await reachBase(stack.services.db, readSettings({ ...stack.env, ...lists }));
  const hash = await connection.getGenesisHash();
  stack.proxy.set(DOWN);
  stack.baseProxy.set({ isDown: true });
  second.base.set({
    onRequest: ({ method }) => (method === 'eth_chainId' ? { result: '0x2105' } : undefined),
  });

  expect(await connection.getGenesisHash().finally(other.close)).toBe(hash);
  await expect(base.height('latest')).rejects.toThrow(/unavailable|is of chain 8453/);
});

test("no proof that a transaction is dead rests on one node's height and another's history", async () => {
  const reader = createReader(connect(lists.SOLANA_RPC_URL));
  const { slot, lastValidBlockHeight } = await reader.blockhash();
  const feePayer = stack.solana.chain.feePayer.publicKey.toBuffer();
  const bytes = Buffer.concat([
    Buffer.of(1),
    Buffer.alloc(64),
    Buffer.of(1, 0, 0, 1),
    feePayer,
    Buffer.alloc(33),
  ]);
  const unsent = { bytes, signature: '1'.repeat(64), signedSlot: slot, lastValidBlockHeight };
  await stack.chain.advanceBlocks(400);
  stack.proxy.set({
    onRequest: ({ method }) => (method === 'getSignatureStatuses' ? DOWN.onRequest() : undefined),
  });

  await expect(reader.fate(unsent)).rejects.toThrow('has taken over in the middle of a reading');

  const asked = second.solana.calls.getEpochInfo ?? 0;
  expect(await reader.fate(unsent)).toBe('expired');
  expect(second.solana.calls.getEpochInfo).toBe(asked + 1);
});

test.each([
  ['https://a.example/?keys=1,2', true],
  ['https://a.example,\n https://b.example', true],
  ['https://a.example,wss://b.example', false],
  [Array(11).fill('https://a.example').join(), false],
])('the setting %j is taken: %s', (text, isTaken) => {
  const read = expect(() => readSettings({ SOLANA_RPC_URL: text }, ['SOLANA_RPC_URL']));
  (isTaken ? read.not : read).toThrow('SOLANA_RPC_URL must');
});
