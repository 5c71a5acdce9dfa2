import { toHex } from 'viem';
import { reachBase } from '../../cli/evm.js';
import { readSettings } from '../../cli/settings.js';
import { mintUsdcAt } from '../../src/dev/anvil/faucet.js';
import { answerOf } from '../../src/dev/anvil/rpc.js';
import { sql } from '../../src/platform/db/database.js';
import { atRest, expectCleanAudit, newBaseAgent, startBaseScriptedSeller } from '../money/base/agent.js';
import { ASYNC, apiClient } from '../support/api.js';
import { differencesOf } from '../support/audit.js';
import { baseOf, randomBaseAddress } from '../support/base.js';
import { spawnApi } from '../support/cli.js';
import { reconcile } from '../support/product/money.js';
import { startStack } from '../support/stack.js';
import { eventually } from '../support/wait.js';

// Base's node as providers serve it. The proxy imitates their errors from their documentation.
const stack = await startStack({ base: true });
const { services, baseProxy, onBase } = stack;
const { db } = services;
const base = baseOf(stack);

afterEach(() => baseProxy.reset());
afterAll(() => stack.stop());

const height = async () => Number(await base.client.getBlockNumber({ cacheTime: 0 }));

/** The local Base makes blocks only when something happens. */
async function mine(blocks) {
  const [goal, nobody] = [(await height()) + blocks, randomBaseAddress()];
  while ((await height()) < goal) await mintUsdcAt(stack.baseRpcUrl, nobody, 1n);
}

const isSearch = ({ method, params }) =>
  method === 'eth_getLogs' && params[0].topics[0].length === 2 && !!params[0].topics[2];

test('payments become final from their receipts, by no workflow and no search, on a node that gives ten blocks a call', async () => {
  const agent = await newBaseAgent(stack);
  await atRest(db);
  baseProxy.set({ safeBlock: BigInt(await height()) });
  const payments = await Promise.all(Array.from({ length: 12 }, () => agent.payOnBase('0.10')));
  expect(payments.map(({ payment }) => payment.status)).toEqual(Array(12).fill('settled'));
  await mine(200);
  const searches = [];

  baseProxy.set({
    safeBlock: undefined,
    maxLogRange: 10,
    onRequest: (request) => void (isSearch(request) && searches.push(request)),
  });

  await agent.expectBase('18.80', '1.20');
  expect(searches).toEqual([]);
  expect((await services.workflows.client.workflow.count('WorkflowType = "finality"')).count).toBe(0);
});

test('a search for a use that no receipt names goes on where it failed', async () => {
  const [agent, seller] = await Promise.all([newBaseAgent(stack), startBaseScriptedSeller(stack)]);
  seller.onPaid = (response) => response.end('content');
  const { payment } = await agent.buy(seller.url);
  const answered = [];
  let failures = 0;
  let isHeld = true;
  baseProxy.set({
    maxLogRange: 10,
    async onRequest(request) {
      if (request.method === 'eth_call') await eventually(() => !isHeld);
      if (!isSearch(request)) return undefined;
      const [from, to] = [Number(request.params[0].fromBlock), Number(request.params[0].toBlock)];
      if (to - from >= 10) return undefined;
      // The sixth range stays unanswered for as long as one look tries it.
      if (answered.length === 5 && failures < 4) {
        failures += 1;
        throw new Error('Down');
      }
      answered.push(from);
      return undefined;
    },
  });
  await mine(100);
  await seller.collect(seller.credentials[0]);
  await mine(30);
  isHeld = false;

  expect((await agent.ended(payment)).status).toBe('settled');
  expect([failures, answered.filter((from) => from === answered[1]).length]).toEqual([4, 1]);
  await seller.close();
});

test('a burst of rate limits, and a backend that lags, fail no call and leave the range as wide as it was', async () => {
  await mine(50);
  const to = await height();
  const errors = [
    ...Array(3).fill({ code: -32_007, message: '25/second request limit reached - reduce calls per second' }),
    { code: -32_000, message: 'block range extends beyond current head block' },
    { code: -32_000, message: 'header not found' },
  ];
  const address = randomBaseAddress();
  const isOurs = ({ params }) => JSON.stringify(params).includes(address.slice(2).toLowerCase());
  const times = [];
  baseProxy.set({
    onRequest(request) {
      if (request.method !== 'eth_getLogs' || !isOurs(request) || request.params[0].topics[1] === null)
        return undefined;
      times.push(performance.now());
      return errors.length > 0 ? { error: errors.shift() } : undefined;
    },
  });
  const chain = await reachBase(db, readSettings(stack.env));

  expect((await chain.transfers([address], to - 49, to)).upTo).toBe(to);
  expect(times).toHaveLength(6);
  expect(times[1] - times[0]).toBeGreaterThanOrEqual(200);
});

test('a range that refusals have narrowed to one block is wide again after a few dozen calls', async () => {
  await mine(300);
  const chain = await reachBase(db, readSettings(stack.env));
  const read = async () => (await chain.transfers([randomBaseAddress()], 1, 300)).upTo;
  baseProxy.set({ maxLogRange: 1 });
  expect(await read()).toBe(1);
  baseProxy.reset();

  let calls = 1;
  while ((await read()) < 300) calls += 1;

  expect(calls).toBeLessThan(30);
});

test('behind a backend that lags, the relayer sends no second transaction and books the true gas', async () => {
  const agent = await newBaseAgent(stack);
  await eventually(async () => !(await db.first(sql`select from relays where not is_fee_booked`)));
  const before = toHex(await height());
  let counts = 0;
  baseProxy.set({
    onRequest({ method, params }) {
      if (method === 'eth_getTransactionCount') counts += 1;
      if (method === 'eth_getTransactionReceipt') return { result: null };
      return method === 'eth_call'
        ? answerOf(stack.baseRpcUrl, { method, params: [params[0], before] })
        : undefined;
    },
  });
  const { payment } = await agent.payOnBase('1', {}, ASYNC);
  await eventually(async () => (await base.balance(agent.payee)) > 0n);
  counts = 0;
  await eventually(() => counts > 6);
  await onBase.chain.relayer.flush();
  baseProxy.reset();

  const { signature } = await agent.ended(payment);
  const { gasUsed, effectiveGasPrice } = await base.client.getTransactionReceipt({ hash: signature });
  const fees = await eventually(() =>
    db.first(sql`select amount from postings where subject_id = ${payment.id} and asset = 'ETH'`),
  );
  expect(await db.rows(sql`select round from relays where subject = ${payment.id}`)).toEqual([{ round: 1 }]);
  expect(fees.amount).toBe(gasUsed * effectiveGasPrice);
});

test.each([
  ['says so', { error: { code: 4444, message: 'pruned history unavailable' } }],
  ['lists no logs', { result: [] }],
])(
  'a deposit in blocks that a node has pruned, which then %s, is reported and can be booked',
  async (_name, answer) => {
    const agent = await newBaseAgent(stack);
    const { org, wallet } = agent;
    await expectCleanAudit(services, agent);
    baseProxy.set({ isDown: true });
    await mintUsdcAt(stack.baseRpcUrl, wallet.base.address, 3_000_000n);
    await mine(40);
    const oldest = (await height()) - 10;
    const isPruned = ({ method, params }) => method === 'eth_getLogs' && Number(params[0].fromBlock) < oldest;

    baseProxy.set({ isDown: false, onRequest: (request) => (isPruned(request) ? answer : undefined) });
    await eventually(async () => (await db.one(sql`select block from evm_cursors`)).block >= oldest);
    await mintUsdcAt(stack.baseRpcUrl, wallet.base.address, 1_000_000n);
    await eventually(async () => (await agent.read()).base.balance === '21.00');

    expect(await differencesOf(services, org)).toMatchObject([
      { id: wallet.id, message: 'base_balance is 21.00 in the database, but 24.00 on the chain' },
    ]);
    const changes = [];
    for (const _ of [1, 2])
      await reconcile(services, {
        orgId: org.id,
        apply: true,
        onChange: ({ message }) => changes.push(message),
      });
    expect(changes).toEqual([expect.stringContaining('holds 3.00 USDC more on Base')]);
    await agent.expectBase('24.00', '0.00');
    await expectCleanAudit(services, agent);
  },
);

test("a frozen wallet's call that is refused unasked names no payee, and the network that was asked for", async () => {
  const agent = await newBaseAgent(stack);
  await agent.org.post(`/v1/wallets/${agent.wallet.id}/freeze`, {});

  const { payment } = await agent.buy('https://seller.example/tides', { network: 'base' });

  expect(payment).toMatchObject({ status: 'blocked', network: 'base', to: '', amount: '0.00' });
  expect((await agent.proof(await agent.appended(payment))).entry.outcome).toBe('violation');
});

test.each([
  ['Solana', 'SOLANA_RPC_URL', (agent) => ({ to: agent.payee })],
  ['Base', 'BASE_RPC_URL', () => ({})],
])(
  'a server starts while the node of %s is down, and the other network works',
  async (_name, setting, terms) => {
    const agent = await newBaseAgent(stack);
    const api = await spawnApi({ ...stack.env, [setting]: 'http://127.0.0.1:1' });
    const org = apiClient(api.url, agent.org.key);

    const { payment } = await org.pay(agent.wallet, '1', terms(agent));
    const read = await org.get('/v1/org').finally(api.stop);

    expect([payment.status, read.balances.length]).toEqual(['settled', 2]);
    expect(api.output()).toContain('starting although a node is down');
  },
);
