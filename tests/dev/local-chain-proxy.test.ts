import { mintUsdc } from '../../src/dev/chain/faucet.js';
import { startLocalChain } from '../../src/dev/chain/local-chain.js';
import { startRpcProxy } from '../support/rpc-proxy.js';
import { eventually } from '../support/wait.js';
import {
  chainClient,
  memo,
  newAddress,
  SOL,
  transfer,
  transferUsdc,
  usdcAccount,
} from './local-chain-client.js';

const chain = await startLocalChain({ port: 0, programPath: null });
const proxy = await startRpcProxy(chain.url);
const direct = chainClient(chain.url);
const { connection, rpc, sign, send, status } = chainClient(proxy.url);
const payer = await direct.funded(10 * SOL);

afterEach(() => proxy.reset());
afterAll(() => proxy.close().then(chain.close));

test('a transaction whose reply is lost has landed, and a dropped one has not', async () => {
  const [lost, dropped] = [await sign(payer, [memo('lost')]), await sign(payer, [memo('dropped')])];

  proxy.set({ loseReplies: 1 });
  await expect(send(lost)).rejects.toThrow('other side closed');
  proxy.set({ loseReplies: 0, dropTransactions: 1 });
  const { result } = await send(dropped);

  expect((await direct.send(lost)).error?.data.err).toBe('AlreadyProcessed');
  expect(await status(result)).toBeNull();
  expect(await direct.send(dropped)).toEqual({ result });
});

test('the seed decides which requests get 429, and every call is counted', async () => {
  async function refusals(seed: number) {
    const seeded = await startRpcProxy(chain.url, { seed, rateLimit: 0.5 });
    const outcomes = [];
    for (let call = 0; call < 16; call++) {
      outcomes.push(await chainClient(seeded.url).rpc('getHealth').catch(String));
    }
    await seeded.close();
    expect(seeded.calls).toEqual({ getHealth: 16 });
    return outcomes;
  }

  const first = await refusals(3);
  expect(first).toContainEqual(expect.stringContaining('HTTP 429'));
  expect(await refusals(3)).toEqual(first);
  expect(await refusals(4)).not.toEqual(first);
});

test('the hook can answer in place of the node', async () => {
  const behind = { error: { code: -32005, message: 'Node is behind' } };
  proxy.set({ onRequest: ({ method }) => (method === 'getSlot' ? behind : undefined) });

  expect(await rpc('getSlot')).toEqual(behind);
  expect(await rpc('getHealth')).toEqual({ result: 'ok' });
});

test('with slow confirmation, two transfers pass preflight and one fails as it lands', async () => {
  const poor = await direct.funded();
  const rivals = await Promise.all([1, 2].map(() => sign(poor, [transfer(poor, newAddress(), 0.6 * SOL)])));
  proxy.set({ confirmAfterMs: 600 });

  const signatures = (await Promise.all(rivals.map((rival) => send(rival)))).map(({ result }) => result);

  const statuses = () => Promise.all(signatures.map(status));
  await eventually(async () => (await statuses()).every(Boolean));
  expect((await statuses()).filter((landed) => landed?.err)).toHaveLength(1);
  const tooMuch = await sign(poor, [transfer(poor, newAddress(), SOL)]);
  expect((await send(tooMuch)).error?.code).toBe(-32002);
});

test('with lagging finality, `finalized` sees a new account, blockhash or status only later', async () => {
  chain.advanceBlocks(100);
  proxy.set({ finalityLagMs: 40_000 });
  const signature = await mintUsdc(proxy.url, payer.publicKey.toBase58(), 5n);
  const account = usdcAccount(payer.publicKey);
  const spend = await sign(payer, [transferUsdc(payer, payer.publicKey, 1n)]);
  const atFinalized = { preflightCommitment: 'finalized' };

  expect((await status(signature))?.confirmationStatus).toBe('confirmed');
  expect(await connection.getAccountInfo(account, 'confirmed')).not.toBeNull();
  expect(await connection.getAccountInfo(account, 'finalized')).toBeNull();
  expect(await connection.getTransaction(signature, { commitment: 'finalized' })).toBeNull();
  expect((await send(spend, atFinalized)).error?.data.err).toBe('BlockhashNotFound');
  spend.message.recentBlockhash = (await connection.getLatestBlockhash('finalized')).blockhash;
  spend.sign([payer]);
  expect((await send(spend, atFinalized)).error?.data.err).toEqual({
    InstructionError: [0, 'InvalidAccountData'],
  });

  chain.advanceBlocks(100);

  expect((await status(signature))?.confirmationStatus).toBe('finalized');
  expect((await connection.getTokenAccountBalance(account, 'finalized')).value.amount).toBe('5');
  spend.message.recentBlockhash = (await connection.getLatestBlockhash('finalized')).blockhash;
  spend.sign([payer]);
  expect((await send(spend, atFinalized)).error).toBeUndefined();
});
