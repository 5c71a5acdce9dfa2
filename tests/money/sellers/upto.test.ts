// The proxy contract on the local Base is our stand-in. Permit2, the token, the server and the facilitator are the real ones.

import { x402UptoPermit2ProxyABI, x402UptoPermit2ProxyAddress } from '@x402/evm';
import { encodeFunctionData } from 'viem';
import { formatAmount } from '../../../src/contracts/amount.js';
import { sql } from '../../../src/platform/db/database.js';
import { baseTerms, newBaseFacilitator, startUptoSeller } from '../../support/base-sellers.js';
import { startStack } from '../../support/stack.js';
import { expectCleanAudit } from '../base/agent.js';
import { deploy, noisyProxyOf, transact } from '../base/contracts.js';
import { scriptedSeller } from '../paid-calls/scripted-seller.js';
import { newCaller } from '../proxy/caller.js';

const stack = await startStack({ base: true });
const { services, baseProxy } = stack;
afterEach(() => baseProxy.reset());
afterAll(() => stack.stop());

/** It gives the content, and leaves its `take` to the test. */
async function startIdleSeller(changes = {}) {
  const facilitator = await newBaseFacilitator(stack);
  const terms = baseTerms(stack, {
    scheme: 'upto',
    amount: '1000000',
    maxTimeoutSeconds: 600,
    extra: { facilitatorAddress: facilitator.address },
    ...changes,
  });
  const seller = await scriptedSeller(facilitator, terms);
  seller.onPaid = (response) => response.end('content');
  const take = (amount, credential = seller.credentials.at(-1)) =>
    facilitator.settle(credential, { ...credential.accepted, amount });
  return Object.assign(seller, { take, facilitator });
}

test('ten calls at once, each settled for another amount, leave exact books and budgets', async () => {
  const [agent, seller] = await Promise.all([
    newCaller(stack, { policy: { daily_budget: '10', monthly_budget: '10' } }),
    startUptoSeller(stack),
  ]);
  const session = await agent.org.post('/v1/sessions', {
    agent_id: agent.wallet.id,
    budget: '10',
    ttl_seconds: 3600,
  });
  const uses = Array.from({ length: 10 }, (_, index) => BigInt(index + 1) * 11_000n);

  const calls = await Promise.all(
    uses.map((use) => agent.buy(`${seller.url}/?use=${use}`, { session_id: session.id })),
  );

  expect(calls.map(({ response }) => response.status)).toEqual(Array(10).fill(200));
  const payments = await Promise.all(calls.map(({ payment }) => agent.appended(payment)));
  expect(payments).toMatchObject(
    uses.map(formatAmount).map((amount, index) => ({
      status: 'settled',
      scheme: 'upto',
      ceiling: '1.00',
      amount,
      legs: [{ amount }],
      signature: JSON.parse(atob(calls[index].response.headers['payment-response'])).transaction,
      call: { outcome: 'delivered' },
    })),
  );
  await agent.expectBase('19.395', '0.605');
  expect(await agent.org.get(`/v1/sessions/${session.id}`)).toMatchObject({
    spent: '0.605',
    status: 'active',
  });
  expect((await agent.org.get('/v1/org')).daily_spend).toBe('0.605');
  expect((await agent.pay('9.395')).payment.status).toBe('settled');
  expect(await services.db.rows(sql`select from relays where subject = ${agent.wallet.id}`)).toHaveLength(1);
  await expectCleanAudit(services, agent);
});

test('the whole ceiling must pass the policy and the maximum, through the proxy too', async () => {
  const [agent, seller] = await Promise.all([
    newCaller(stack, { policy: { per_payment_limit: '0.50' } }),
    startUptoSeller(stack),
  ]);
  const modest = await startUptoSeller(stack, { ceiling: 500_000n });

  expect((await agent.buy(seller.url)).payment).toMatchObject({ status: 'blocked', ceiling: '1.00' });
  expect((await agent.buy(modest.url, { max_amount: '0.49' })).error.code).toBe('max_amount_exceeded');
  const reply = await agent.call(`${modest.url}/?use=70000`);

  expect([reply.status, reply.headers['purser-amount'], (await agent.ended(reply)).amount]).toEqual([
    200,
    '0.50',
    '0.07',
  ]);
});

test('the chain counts, when a seller settles late or claims less than it took', async () => {
  const [agent, seller] = await Promise.all([newCaller(stack), startIdleSeller()]);
  const late = (await agent.buy(seller.url)).payment;
  seller.onPaid = async (response) => {
    const receipt = { ...(await seller.take('900000')), amount: '1' };
    response.setHeader('payment-response', btoa(JSON.stringify(receipt))).end('content');
  };

  const lying = await agent.ended((await agent.buy(seller.url)).payment);
  expect([lying.amount, (await agent.read()).base.reserved]).toEqual(['0.90', '1.00']);
  await seller.take('300000', seller.credentials[0]);

  expect(await agent.ended(late)).toMatchObject({ status: 'settled', amount: '0.30' });
  await agent.expectBase('18.80', '1.20');
  await expectCleanAudit(services, agent);
});

test('the ceiling stays reserved until its use is safe, so a reorg lets the seller take no more than was allowed', async () => {
  const [agent, seller] = await Promise.all([
    newCaller(stack, { policy: { daily_budget: '1.50' } }),
    startIdleSeller(),
  ]);
  const { payment } = await agent.buy(seller.url);
  await stack.base.advanceClock(1);
  const before = await agent.base.client.getBlockNumber();
  baseProxy.set({ safeBlock: before });
  expect((await seller.take('10000')).success).toBe(true);
  expect((await agent.payOnBase('1')).payment.violation.rule).toBe('daily_budget');

  await stack.base.reorgAfter(Number(before));
  seller.facilitator.forgetNonce();
  expect((await seller.take('1000000')).success).toBe(true);
  baseProxy.reset();

  expect((await agent.ended(payment)).amount).toBe('1.00');
  await agent.expectBase('19.00', '1.00');
  await expectCleanAudit(services, agent);
});

test('a facilitator that is a contract, and names the wrong nonces in its input, stops no wallet and takes no more', async () => {
  const facilitatorAddress = await deploy(stack, noisyProxyOf(x402UptoPermit2ProxyAddress, 1));
  const [agent, seller] = await Promise.all([
    newCaller(stack),
    startIdleSeller({ extra: { facilitatorAddress } }),
  ]);
  const payments = [];
  for (const amount of ['100000', '1000000', '100000']) {
    seller.terms.amount = amount;
    payments.push((await agent.buy(seller.url)).payment);
  }
  const decoys = seller.credentials
    .map(({ payload }) => BigInt(payload.permit2Authorization.nonce).toString(16))
    .join('');
  baseProxy.set({ safeBlock: await agent.base.client.getBlockNumber() });

  for (const [index, amount] of [
    [0, 50_000n],
    [1, 900_000n],
  ]) {
    const {
      signature,
      permit2Authorization: { from, witness, ...permit },
    } = seller.credentials[index].payload;
    const data = encodeFunctionData({
      abi: x402UptoPermit2ProxyABI,
      functionName: 'settle',
      args: [permit, amount, from, witness, signature],
    });
    await transact(stack, { to: facilitatorAddress, data: data + decoys });
  }
  const last = await agent.base.client.getBlockNumber();
  // As a node that keeps no old state, which would say in which block each nonce was used.
  const isOldState = ({ method, params }) => method === 'eth_call' && Number(params[1]) < last;
  baseProxy.set({
    safeBlock: undefined,
    onRequest: (call) =>
      isOldState(call) ? { error: { code: -32_000, message: 'missing trie node' } } : undefined,
  });

  expect(await Promise.all(payments.slice(0, 2).map(agent.ended))).toMatchObject([
    { amount: '0.05' },
    { amount: '0.90' },
  ]);
  expect((await agent.read()).base).toMatchObject({ balance: '19.05', reserved: '0.10' });
  expect((await agent.payOnBase('1')).payment.status).toBe('settled');
});

test('a ceiling that nobody uses comes back, also while nothing else makes the local chain grow', async () => {
  const [agent, seller] = await Promise.all([newCaller(stack), startIdleSeller({ maxTimeoutSeconds: 10 })]);

  const { payment } = await agent.buy(seller.url);

  expect((await agent.ended(payment)).failure.code).toBe('not_collected');
  await agent.expectBase('20.00', '0.00');
});

// It moves the chain's clock.
test('a settlement of zero, or none, keeps the ceiling reserved until the signature is dead, after an hour at most', async () => {
  const [agent, official, idle] = await Promise.all([
    newCaller(stack),
    startUptoSeller(stack),
    startIdleSeller({ maxTimeoutSeconds: 86_400 }),
  ]);
  const calls = [await agent.buy(`${official.url}/?use=0`), await agent.buy(idle.url)];
  expect([calls.map(({ response }) => response.status), (await agent.read()).base.reserved]).toEqual([
    [200, 200],
    '2.00',
  ]);

  await stack.base.advanceClock(3601);

  for (const { payment } of calls) expect((await agent.ended(payment)).failure.code).toBe('not_collected');
  expect((await idle.take('1000000')).success).toBe(false);
  await agent.expectBase('20.00', '0.00');
  await expectCleanAudit(services, agent);
});
