import { once } from 'node:events';
import { MockActivityEnvironment } from '@temporalio/testing';
import { purchaseActivities } from '../../../activities/purchases.js';
import { Purser } from '../../../clients/typescript/src/index.js';
import { mintUsdcAt, setEth } from '../../../src/dev/anvil/faucet.js';
import { sql } from '../../../src/platform/db/database.js';
import { ASYNC, apiClient } from '../../support/api.js';
import { dashboardTests } from '../../support/browser.js';
import { chainOf } from '../../support/chain.js';
import { twoAgents } from '../../support/escrow.js';
import { newOrg } from '../../support/org.js';
import { reconcile } from '../../support/product/money.js';
import { dumpTables } from '../../support/restore.js';
import { startStack } from '../../support/stack.js';
import { eventually } from '../../support/wait.js';
import { atRest, expectCleanAudit, newBaseAgent, startBaseScriptedSeller } from './agent.js';

const open = dashboardTests();
const stack = await startStack({ base: true });
const { services, baseProxy } = stack;
const { db } = services;
const relayer = stack.onBase.chain.relayer.address;

afterEach(() => baseProxy.reset());
afterAll(() => stack.stop());

const relaysOf = ({ id }) =>
  db.rows(
    sql`select t.* from relay_transactions t join relays using (relayer, nonce) where subject = ${id} order by attempt`,
  );

test('a seller that collects late or twice is paid once, and one that never does is not', async () => {
  const [agent, seller] = await Promise.all([newBaseAgent(stack), startBaseScriptedSeller(stack)]);
  seller.onPaid = (response) => response.end('content');
  const [late, never] = [(await agent.buy(seller.url)).payment, (await agent.buy(seller.url)).payment];
  expect((await agent.read()).base).toMatchObject({ balance: '20.00', reserved: '0.50' });

  const { transaction } = await seller.collect(seller.credentials[0]);
  expect((await seller.collect(seller.credentials[0])).success).toBe(false);
  expect(await agent.ended(late)).toMatchObject({ status: 'settled', signature: transaction });
  await stack.base.advanceClock(seller.terms.maxTimeoutSeconds + 1);

  expect(await agent.ended(never)).toMatchObject({
    failure: { code: 'not_collected' },
    call: { outcome: 'unpaid' },
  });
  expect((await agent.proof(await agent.appended(never))).entry.outcome).toBe('refunded');
  await agent.expectBase('19.75', '0.25');
  await expectCleanAudit(services, agent);
  await seller.close();
});

test("a call's steps that run again, also at once and out of turn, change nothing", async () => {
  const [agent, seller] = await Promise.all([newBaseAgent(stack), startBaseScriptedSeller(stack)]);
  seller.onPaid = (response) => response.end('content');
  const { payment } = await agent.buy(seller.url);
  const { renewOffer, preparePurchase, callSeller, confirmPurchase } = purchaseActivities(services);
  const steps = [renewOffer, preparePurchase, callSeller, confirmPurchase];
  const repeatAll = () =>
    Promise.all(
      [...steps, ...steps].map((step) => new MockActivityEnvironment().run(step, { paymentId: payment.id })),
    );

  await repeatAll();
  await seller.collect(seller.credentials[0]);
  await repeatAll();
  await repeatAll();

  expect(seller.credentials).toHaveLength(1);
  expect((await agent.ended(payment)).status).toBe('settled');
  await agent.expectBase('19.75', '0.25');
  await seller.close();
});

test('relays that were dropped are sent again, and those behind them follow', async () => {
  const agent = await newBaseAgent(stack);
  baseProxy.set({ dropSends: true });
  const { payment: first } = await agent.payOnBase('1', {}, ASYNC);
  await eventually(async () => (await relaysOf(first)).length > 0);
  baseProxy.reset();

  const behind = await Promise.all([agent.payOnBase('2'), agent.payOnBase('3')]);

  expect([(await agent.ended(first)).status, ...behind.map(({ payment }) => payment.status)]).toEqual(
    Array(3).fill('settled'),
  );
  await agent.expectBase('14.00', '6.00');
  await expectCleanAudit(services, agent);
});

test('a relay that the price of gas has passed is replaced, and the gas is booked to the organisation', async () => {
  const agent = await newBaseAgent(stack);
  const fees = async () => (await agent.org.get('/v1/org')).fees.total_lamports;
  await stack.base.setMining(false);
  const { payment } = await agent.payOnBase('1', {}, ASYNC);
  const [{ max_fee }] = await eventually(
    async () => (await relaysOf(payment)).length > 0 && relaysOf(payment),
  );
  const spent = await fees();

  // A replacement is stored before it is sent, so only the node can say that it has taken the first one's place.
  const hasReached = ({ hash }) => agent.base.client.getTransaction({ hash });
  await eventually(async () =>
    Promise.any((await relaysOf(payment)).filter((one) => one.max_fee > max_fee).map(hasReached)),
  );
  await stack.base.setMining(true);

  const { signature } = await agent.ended(payment);
  expect((await relaysOf(payment)).find(({ hash }) => hash === signature).max_fee).toBeGreaterThan(
    (max_fee * 11n) / 10n,
  );
  await agent.expectBase('19.00', '1.00');
  const { gasUsed, effectiveGasPrice } = await agent.base.client.getTransactionReceipt({ hash: signature });
  await eventually(
    async () => (await fees()) - spent >= Number((gasUsed * effectiveGasPrice * 20n) / 10n ** 9n),
  );
  await expectCleanAudit(services, agent);
});

test('without ETH work waits, and can be cancelled; it goes on when the relayer is refilled', async () => {
  const agent = await newBaseAgent(stack);
  await setEth(stack.baseRpcUrl, relayer, 0n);
  await eventually(() =>
    stack.onBase.chain.relayer.requireGas().then(
      () => false,
      () => true,
    ),
  );

  const [kept, dropped] = [
    (await agent.payOnBase('1', {}, ASYNC)).payment,
    (await agent.payOnBase('2', {}, ASYNC)).payment,
  ];
  await eventually(async () => (await agent.read()).base.reserved === '3.00');
  await agent.org.post(`/v1/payments/${dropped.id}/cancel`);
  await setEth(stack.baseRpcUrl, relayer, 10n ** 20n);

  expect((await agent.ended(kept)).status).toBe('settled');
  await agent.expectBase('19.00', '1.00');
  await expectCleanAudit(services, agent);
});

test('a node that gives logs for five blocks at a time misses no deposit and no payment', async () => {
  const agent = await newBaseAgent(stack);
  baseProxy.set({ isDown: true });
  for (let deposit = 0; deposit < 12; deposit += 1)
    await mintUsdcAt(stack.baseRpcUrl, agent.wallet.base.address, 1_000_000n);

  baseProxy.set({ isDown: false, maxLogRange: 5 });

  expect((await agent.payOnBase('1')).payment.status).toBe('settled');
  await agent.expectBase('31.00', '1.00');
  await expectCleanAudit(services, agent);
});

test('Base goes on while Solana is unavailable, up to one daily budget', async () => {
  const agent = await newBaseAgent(stack, { policy: { daily_budget: '3' } });
  stack.proxy.set({ onRequest: () => 'lose-reply' });

  const answers = [await agent.payOnBase('1'), await agent.payOnBase('2'), await agent.payOnBase('0.01')];

  expect(answers.map(({ status }) => status)).toEqual([200, 200, 403]);
  expect(answers[2].body.error.message).toContain('3.00 USDC is spent and not yet appended');
  stack.proxy.reset();
  await agent.expectBase('17.00', '3.00');
  await expectCleanAudit(services, agent);
});

/** Runs `work` while both nodes refuse every call, or answer none. */
async function duringOutage(outage: 'down' | 'hanging', work: () => Promise<void>) {
  const over = new AbortController();
  const ended = once(over.signal, 'abort');
  const onRequest = async () =>
    outage === 'down'
      ? { error: { code: -32_005, message: 'Node is unhealthy' } }
      : ended.then(() => undefined);
  for (const proxy of [stack.proxy, stack.baseProxy]) proxy.set({ onRequest });
  try {
    await work();
  } finally {
    for (const proxy of [stack.proxy, stack.baseProxy]) proxy.reset();
    over.abort();
  }
}

test.each(['down', 'hanging'] as const)(
  'no way to stop money waits for nodes that are %s',
  async (outage) => {
    const org = await newOrg(stack);
    const { sender, receiver, lock, ask, reaches } = await twoAgents(org, { approval_threshold: '20' });
    const key = await org.post('/v1/keys', { role: 'agent', agent_id: sender.agent_id });
    const [locked, { escrow }, { payment: rejected }, { payment: cancelled }, { payment: revoked }] =
      await Promise.all([
        lock(),
        ask({ amount: '20' }),
        org.pay(sender, '20'),
        org.pay(sender, '20'),
        apiClient(stack.apiUrl, key.key).pay(sender, '20'),
      ]);
    // Gives up before the API's own wait of 30 s would end.
    const purser = new Purser({ baseUrl: stack.apiUrl, apiKey: org.key, timeoutMs: 25_000, maxRetries: 0 });

    await duringOutage(outage, async () => {
      const stops = await Promise.allSettled([
        purser.org.freeze(),
        purser.wallets.freeze(receiver.id),
        purser.payments.cancel(cancelled.id),
        purser.keys.revoke(key.id).then(() => purser.payments.get(revoked.id)),
        purser.payments.reject(rejected.id),
        purser.escrows.reject(escrow.id),
        purser.escrows.dispute(locked.id, { reason: 'Stolen key' }),
      ]);

      expect(stops.map((stop) => stop.value ?? String(stop.reason))).toMatchObject([
        { frozen: true, balance: expect.any(String), base: { balance: '0.00' } },
        { status: 'frozen' },
        { failure: { code: 'cancelled' } },
        { status: 'failed' },
        { id: rejected.id },
        { id: escrow.id },
        { id: locked.id },
      ]);
    });

    await reaches(locked, 'disputed');
    await reaches(escrow, 'blocked');
    await eventually(async () => (await purser.payments.get(rejected.id)).status === 'blocked');
    await eventually(async () => !(await chainOf(stack).wallet(sender.address)).isActive);
  },
);

test('the dashboard has its buttons to stop money while the nodes hang', async () => {
  const org = await newOrg(stack);
  const wallet = await org.newWallet({ policy: { approval_threshold: '1' } });
  const { payment } = await org.pay(wallet, '1');

  await duringOutage('hanging', async () => {
    for (const [path, button] of [
      [`/payments/${payment.id}`, 'Reject'],
      [`/wallets/${wallet.id}`, 'Freeze'],
      ['/settings/organisation', 'Freeze all'],
    ]) {
      await (await open(org, path)).complete(button);
    }
    expect((await org.get('/v1/org')).frozen).toBe(true);
  });
});

test('after a restore an outflow that the books lack stops the wallet, and reconcile takes it in', async () => {
  const agent = await newBaseAgent(stack);
  const { org, wallet } = agent;
  await expectCleanAudit(services, agent);
  const restore = await dumpTables(db);
  const fund = () =>
    org.post(
      `/v1/wallets/${wallet.id}/fund`,
      { amount: '5', network: 'base' },
      { 'idempotency-key': 'five' },
    );
  const { transfer } = await fund();
  await agent.payOnBase('7');
  await atRest(db);

  await restore();

  await eventually(
    async () =>
      (await org.post('/v1/policies/check', { agent_id: wallet.agent_id, amount: '1' })).failure?.code ===
      'reconcile_required',
  );
  await reconcile(services, { orgId: org.id, apply: true, onChange() {} });
  expect((await fund()).transfer.id).toBe(transfer.id);
  await agent.expectBase('18.00', '7.00');
  expect((await agent.payOnBase('1')).status).toBe(200);
  await agent.expectBase('17.00', '8.00');
  await expectCleanAudit(services, agent);
});
