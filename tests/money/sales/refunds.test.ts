import { sql } from '../../../src/platform/db/database.js';
import { baseOf } from '../../support/base.js';
import { networksOf, officialFetch } from '../../support/networks.js';
import { newOrg } from '../../support/org.js';
import { checkEpoch } from '../../support/product/money.js';
import { startStack } from '../../support/stack.js';
import { eventually } from '../../support/wait.js';
import { expectCleanAudit, newBaseAgent } from '../base/agent.js';
import { putOnSale } from './buyer.js';

const stack = await startStack({ base: true });
afterAll(() => stack.stop());

const finalSale = (org) => eventually(async () => (await org.all('/v1/sales')).find(({ final }) => final));
const refund = (org, { id }, body, headers?) => org.send('POST', `/v1/sales/${id}/refund`, body, headers);
const addressOn = ({ balances }, name) =>
  balances.find(({ network }) => network === name.toLowerCase()).address;

describe.each(networksOf(stack))('on $name', ({ name, newClient, newAgent, newPayee, balance }) => {
  test.each(['treasury', 'wallet'])(
    'racing refunds from the %s return the price at most once, and the books agree',
    async (payee) => {
      const { org, wallet } = await newAgent();
      const pay_to = addressOn(payee === 'wallet' ? wallet : await org.get('/v1/org'), name);
      const product = await putOnSale(org, 'products', { price: '1', pay_to, content: 'x' });
      await officialFetch(await newClient())(product.url);
      const sale = await finalSale(org);
      const before = await balance(sale.payer);

      const copies = await Promise.all(
        [1, 2].map(() => refund(org, sale, { amount: '0.1' }, { 'idempotency-key': 'once' })),
      );
      const racing = await Promise.all(
        Array.from({ length: 6 }, () => refund(org, sale, { amount: '0.4', reason: 'Sorry' })),
      );
      const rest = await Promise.all([1, 2].map(() => refund(org, sale, {})));

      expect(copies[1].body.refund.id).toBe(copies[0].body.refund.id);
      expect([racing, rest].map((answers) => answers.map(({ status }) => status).sort())).toEqual([
        [200, 200, 409, 409, 409, 409],
        [200, 409],
      ]);
      expect((await balance(sale.payer)) - before).toBe(1_000_000n);
      expect((await org.get('/v1/reports/sales')).data).toEqual([
        { amount: '1.00', count: 1, refunded_amount: '1.00', revenue: '0.00' },
      ]);
      expect((await org.get(`/v1/products/${product.id}`)).revenue).toBe('0.00');
      // The statement has the sale once the scan for deposits has found it.
      const amounts = await eventually(async () => {
        const { lines } = await org.get('/v1/statement?scope=org');
        return (
          lines.some(({ kind }) => kind === 'sale') &&
          lines.filter(({ kind }) => /sale|refund/.test(kind)).map(({ amount }) => amount)
        );
      });
      expect(amounts.sort()).toEqual(['-0.10', '-0.10', '-0.40', '-0.40', '1.00']);
      expect(await org.all('/v1/events?type=sale.refunded')).toHaveLength(4);
      await expectCleanAudit(stack.services, { org });
    },
  );

  test("a sale to the organisation's own agent names it, and is refunded to its wallet", async () => {
    const agent = await newAgent();
    const { org, wallet } = agent;
    const product = await putOnSale(org, 'products', {
      price: '1',
      pay_to: addressOn(await org.get('/v1/org'), name),
      content: 'x',
    });
    const before = (await agent.read()).total_balance;
    const { payment } = await agent.buy(product.url);
    const sale = await finalSale(org);

    expect((await refund(org, sale, {})).body).toMatchObject({
      agent_id: wallet.agent_id,
      payment_id: payment.id,
      refunded_amount: '1.00',
    });
    expect((await agent.read()).total_balance).toBe(before);
    await expectCleanAudit(stack.services, { org });
  });

  test('a sale that paid an outside address is not refunded', async () => {
    const org = await newOrg(stack);
    await officialFetch(await newClient())(
      (await putOnSale(org, 'products', { pay_to: newPayee(), content: 'x' })).url,
    );

    expect((await refund(org, await finalSale(org), {})).body.error.code).toBe('paid_outside');
  });
});

test('a sale that is not final is not refunded', async () => {
  const { org, treasury } = await newBaseAgent(stack);
  const product = await putOnSale(org, 'products', { pay_to: treasury, content: 'x' });
  stack.baseProxy.set({ safeBlock: await baseOf(stack).client.getBlockNumber() });
  await officialFetch(await networksOf(stack)[1].newClient())(product.url);

  const { body } = await refund(org, (await org.all('/v1/sales'))[0], {});

  stack.baseProxy.reset();
  expect(body.error.code).toBe('sale_not_final');
});

// It comes last, since the whole installation then counts as restored.
test('just after a restore a new refund must wait, and a repeat of an earlier one gets that one', async () => {
  const [{ newAgent, newClient }] = networksOf(stack);
  const { org } = await newAgent();
  const product = await putOnSale(org, 'products', { price: '1', pay_to: org.treasuryAddress, content: 'x' });
  await officialFetch(await newClient())(product.url);
  const sale = await finalSale(org);
  const ask = (key) => refund(org, sale, { amount: '0.1' }, { 'idempotency-key': key });
  const first = await ask('first');

  await stack.services.db.run(sql`update database_epoch set since = now()`);
  await eventually(async () => (await checkEpoch(stack.services)).since > Date.parse(sale.created_at));

  expect((await ask('second')).body.error.code).toBe('reconcile_required');
  expect((await ask('first')).body.refund).toEqual(first.body.refund);
});
