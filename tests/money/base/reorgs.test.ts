import { sql } from '../../../src/platform/db/database.js';
import { ASYNC } from '../../support/api.js';
import { baseOf, newBaseAccount, randomBaseAddress } from '../../support/base.js';
import { baseX402Fetch } from '../../support/base-sellers.js';
import { dashboardTests, SCREENS } from '../../support/browser.js';
import { spawnApi } from '../../support/cli.js';
import { newOrg } from '../../support/org.js';
import { RELAYED_SECONDS } from '../../support/product/networks.js';
import { startReceiver } from '../../support/receiver.js';
import { startStack } from '../../support/stack.js';
import { statementProblems } from '../../support/statements.js';
import { eventually } from '../../support/wait.js';
import { putOnSale } from '../sales/buyer.js';
import { atRest, expectCleanAudit, newBaseAgent, startBaseScriptedSeller } from './agent.js';

const REVERSED = { status: 'failed', signature: null, failure: { code: 'reversed' } };
const stack = await startStack({ base: true });
const { services, baseProxy } = stack;
const base = baseOf(stack);
const open = dashboardTests();

afterEach(() => baseProxy.reset());
afterAll(() => stack.stop());

/** Holds the `safe` block where it is, as Base does for two minutes. The result undoes every later block. */
async function holdSafeBlock() {
  await atRest(services.db);
  const before = await base.client.getBlockNumber();
  baseProxy.set({ safeBlock: before });
  return () => stack.base.reorgAfter(Number(before));
}

/** The relayer sends again what a reorg undid, so the node loses all that it sends until the authorizations have expired. */
async function undoForGood(undo) {
  const methods = new Set();
  baseProxy.set({ dropSends: true, onRequest: ({ method }) => void methods.add(method) });
  await undo();
  await eventually(() => methods.has('eth_sendRawTransaction'));
  await stack.base.advanceClock(Number(RELAYED_SECONDS) + 1);
  baseProxy.reset();
  await atRest(services.db);
}

async function linesOf(org, query = '') {
  const statement = await org.get(`/v1/statement?network=base${query}`);
  expect(statementProblems(statement)).toEqual([]);
  return statement.lines.map(({ kind, amount }) => `${kind} ${amount}`).sort();
}

// The official buyer dates its authorization by the real clock, so this comes before the chain's is moved.
test('a sale that is undone for good fails, leaves the revenue, and undoes what it did to hosting credits', async () => {
  const [agent, buyer] = await Promise.all([
    newBaseAgent(stack),
    newBaseAccount(stack, { usdc: 3_000_000n }),
  ]);
  const { org } = agent;
  const product = await putOnSale(org, 'products', { pay_to: randomBaseAddress(), content: 'sunny' });
  const revenue = () => org.get(`/v1/products/${product.id}`);
  const [host, upstream] = await Promise.all([newOrg(stack), startReceiver()]);
  const api = await spawnApi({ ...stack.env, PURSER_HOSTING_ORG: host.id });
  async function hostEndpoint(slug) {
    const wanted = {
      slug,
      price: '0.01',
      origin_url: upstream.url,
      wallet_address: randomBaseAddress(),
      chain: 'base',
    };
    return (
      await baseX402Fetch(buyer)(`${api.url}/agent/endpoints`, {
        method: 'POST',
        body: JSON.stringify(wanted),
      })
    ).json();
  }
  const credits = async () =>
    (await services.db.rows(sql`select credits from resources where org_id = ${host.id} order by id`)).map(
      (row) => row.credits,
    );
  const { gateway_url } = await hostEndpoint('paid-for');
  const undo = await holdSafeBlock();
  await baseX402Fetch(buyer)(gateway_url);
  await hostEndpoint('undone');
  await Promise.all([api.stop(), upstream.close()]);
  expect(await credits()).toEqual([999n, 1000n]);
  expect(await (await (await baseX402Fetch(buyer))(product.url)).text()).toBe('sunny');
  await eventually(async () => (await revenue()).sale_count === 1);

  await undoForGood(undo);

  expect(await org.all('/v1/sales')).toMatchObject([REVERSED]);
  expect(await revenue()).toMatchObject({ revenue: '0.00', sale_count: 0 });
  expect(await agent.hooks.arrived('sale.reversed')).toMatchObject([{ data: REVERSED }]);
  expect([await base.balance(product.pay_to), await credits()]).toEqual([0n, [1000n, 0n]]);
  await expectCleanAudit(services, agent);
});

test('after a reorg a direct payment is relayed again, and a call that is undone for good is reversed', async () => {
  const [agent, seller] = await Promise.all([newBaseAgent(stack), startBaseScriptedSeller(stack)]);
  seller.onPaid = async (response) => {
    await seller.collect(seller.credentials[0]);
    response.end('content');
  };
  const undo = await holdSafeBlock();
  const direct = (await agent.payOnBase('1')).payment;
  const call = await agent.ended((await agent.buy(seller.url)).payment);
  expect([direct.status, call.status, direct.ledger_entry]).toEqual(['settled', 'settled', null]);

  await undo();
  baseProxy.reset();
  await agent.appended(direct);
  await stack.base.advanceClock(seller.terms.maxTimeoutSeconds + 1);

  expect(await agent.eventsOf(call, 'payment.reversed')).toEqual([
    'payment.pending',
    'payment.settled',
    'payment.reversed',
  ]);
  expect(await agent.appended(call)).toMatchObject({ status: 'failed', failure: { code: 'reversed' } });
  expect(await agent.base.balance(agent.payee)).toBe(1_000_000n);
  await agent.expectBase('19.00', '1.00');
  await expectCleanAudit(services, agent);
  await seller.close();
});

test.each(SCREENS)(
  "on a $screen a payment's page follows a slow confirmation and a reorg",
  async ({ screen: _, ...size }) => {
    const agent = await newBaseAgent(stack);
    const undo = await holdSafeBlock();
    baseProxy.set({ dropSends: true });
    const { payment } = await agent.payOnBase('1', {}, ASYNC);
    const { page, sees } = await open(agent.org, `/payments/${payment.id}`, size);
    await sees('Not on the chain yet');

    baseProxy.set({ dropSends: false });
    await sees('Settled');
    await undoForGood(undo);

    await sees('Failed: reversed');
    await sees('Payment reversed');
    expect(await page.getByText('Settled', { exact: true }).count()).toBe(0);
  },
);

test('a funding and withdrawals that are undone for good fail, and the books go back to what Base holds', async () => {
  const agent = await newBaseAgent(stack);
  const { org, wallet, payee } = agent;
  const undo = await holdSafeBlock();
  await org.post(`/v1/wallets/${wallet.id}/fund`, { amount: '5', network: 'base' });
  await org.post(`/v1/wallets/${wallet.id}/withdraw`, { amount: '3', to: payee });
  await org.post('/v1/org/withdraw', { amount: '7', to: payee });
  expect(await base.balance(payee)).toBe(10_000_000n);

  await undoForGood(undo);

  const transfers = await org.all(`/v1/wallets/${wallet.id}/transfers`);
  expect(transfers.slice(0, 3)).toMatchObject([REVERSED, REVERSED, { amount: '20.00', status: 'confirmed' }]);
  expect(await org.all('/v1/org/withdrawals')).toMatchObject([REVERSED]);
  const announced = await agent.hooks.arrived('transfer.reversed', 3);
  expect(
    announced.map(({ data }) => [data.amount, data.kind, data.wallet_id, data.failure.code]).sort(),
  ).toEqual([
    ['3.00', 'withdrawal', wallet.id, 'reversed'],
    ['5.00', 'funding', wallet.id, 'reversed'],
    ['7.00', 'withdrawal', null, 'reversed'],
  ]);
  expect(await base.balance(payee)).toBe(0n);
  await agent.expectBase('20.00', '0.00');
  expect((await org.get('/v1/org')).base).toMatchObject({ balance: '80.00', reserved: '0.00' });
  expect(await linesOf(org, `&agent_id=${wallet.id}`)).toEqual([
    'funding 20.00',
    'funding 5.00',
    'reversal -5.00',
    'reversal 3.00',
    'withdrawal -3.00',
  ]);
  expect(await linesOf(org)).toEqual([
    'deposit 100.00',
    'funding -20.00',
    'funding -5.00',
    'reversal 5.00',
    'reversal 7.00',
    'withdrawal -7.00',
  ]);
  await expectCleanAudit(services, agent);
});

test('a funding is undone together with a payment that only it had made possible', async () => {
  const agent = await newBaseAgent(stack);
  const undo = await holdSafeBlock();
  await agent.org.post(`/v1/wallets/${agent.wallet.id}/fund`, { amount: '5', network: 'base' });
  const { payment } = await agent.payOnBase('24');
  expect(payment.status).toBe('settled');

  await undoForGood(undo);

  expect(await agent.appended(payment)).toMatchObject(REVERSED);
  expect((await agent.payOnBase('21')).payment.failure.code).toBe('insufficient_funds');
  await agent.expectBase('20.00', '0.00');
  await expectCleanAudit(services, agent);
});
