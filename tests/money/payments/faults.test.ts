import { PublicKey, SystemProgram } from '@solana/web3.js';
import { sql } from '../../../src/platform/db/database.js';
import { ASYNC } from '../../support/api.js';
import { chainOf } from '../../support/chain.js';
import { newOrg } from '../../support/org.js';
import { settlePayment } from '../../support/product/money.js';
import { subscribe } from '../../support/receiver.js';
import { startStack } from '../../support/stack.js';
import { eventually } from '../../support/wait.js';

const stack = await startStack();
const chain = chainOf(stack);
const { proxy, services } = stack;
const BLOCKHASH_LIFETIME = 151;

afterEach(() => proxy.reset());
afterAll(() => stack.stop());

function ended(org, { id }) {
  return eventually(async () => {
    const payment = await org.get(`/v1/payments/${id}`);
    return payment.status !== 'pending' && payment;
  });
}

function onSend(verdict) {
  proxy.set({
    onRequest: (request) => (request.method === 'sendTransaction' ? verdict(request) : undefined),
  });
}

function signedFor({ id }) {
  return services.db.rows(
    sql`select fate from chain_transactions where operation_id like ${`${id}%`} order by attempt`,
  );
}

test('lost replies, drops, 429s and slow confirmation make no payment or funding happen twice', async () => {
  const org = await newOrg(stack);
  const wallet = await org.newWallet({ funds: '20' });
  proxy.set({ loseReplies: 0.2, dropTransactions: 0.2, rateLimit: 0.2, confirmAfterMs: 400 });

  const fundings = [1, 2, 3].map(() =>
    org.send('POST', `/v1/wallets/${wallet.id}/fund`, { amount: '1' }, ASYNC),
  );
  const asked = await Promise.all(Array.from({ length: 12 }, () => org.pay(wallet, '1', {}, ASYNC)));
  await Promise.all(fundings);

  const payments = await Promise.all(asked.map(({ payment }) => ended(org, payment)));
  expect(payments.map(({ status }) => status)).toEqual(Array(12).fill('settled'));
  await eventually(async () => (await org.get(`/v1/wallets/${wallet.id}`)).balance === '11.00');
  expect([await chain.balance(org.payee), await chain.balance(wallet.address)]).toEqual([
    12_000_000n,
    11_000_000n,
  ]);
  expect(Math.min(...Object.values(proxy.struck))).toBeGreaterThan(0);
});

test('a transaction that landed unseen is found after its blockhash has expired', async () => {
  const org = await newOrg(stack);
  const wallet = await org.newWallet();
  proxy.set({
    onRequest: ({ method }) =>
      ({ sendTransaction: 'lose-reply', getSignatureStatuses: 'rate-limit' })[method],
  });
  const { payment } = await org.pay(wallet, '1', {}, ASYNC);
  await eventually(async () => (await chain.balance(org.payee)) > 0n);

  await stack.chain.advanceBlocks(3 * BLOCKHASH_LIFETIME);
  proxy.reset();

  expect((await ended(org, payment)).status).toBe('settled');
  expect(await signedFor(payment)).toHaveLength(1);
  expect(await chain.balance(org.payee)).toBe(1_000_000n);
});

test('a funding is signed anew only once its first transaction has expired', async () => {
  const org = await newOrg(stack);
  const wallet = await org.newWallet({ funds: null });
  const sent = [];
  onSend(({ params }) => {
    sent.push(params[0]);
    return 'drop';
  });
  const { body } = await org.send('POST', `/v1/wallets/${wallet.id}/fund`, { amount: '5' }, ASYNC);
  await eventually(() => sent.length >= 2);
  expect(new Set(sent).size).toBe(1);

  await stack.chain.advanceBlocks(BLOCKHASH_LIFETIME);
  proxy.reset();

  await eventually(async () => (await org.get(`/v1/wallets/${wallet.id}`)).balance === '5.00');
  expect((await signedFor(body.transfer)).length).toBeGreaterThan(1);
  expect(await chain.balance(wallet.address)).toBe(5_000_000n);
});

test('a payment that the chain never takes fails, and frees its reservation', async () => {
  const org = await newOrg(stack);
  const receiver = await subscribe(org, ['payment.pending', 'payment.failed']);
  const wallet = await org.newWallet({ policy: { daily_budget: '1' } });
  onSend(async () => {
    await stack.chain.advanceBlocks(BLOCKHASH_LIFETIME);
    return 'drop';
  });
  const headers = { 'idempotency-key': 'doomed' };

  await ended(org, (await org.pay(wallet, '1', {}, { ...ASYNC, ...headers })).payment);
  proxy.reset();

  const { status, body } = await org.pay(wallet, '1', {}, headers);
  expect([status, body.error.code, body.error.payment.failure.code]).toEqual([
    502,
    'payment_failed',
    'not_confirmed',
  ]);
  await receiver.arrived('payment.failed');
  expect(receiver.events().map(({ type }) => type)).toEqual(['payment.pending', 'payment.failed']);
  expect((await org.pay(wallet, '1')).status).toBe(200);
});

test('a refusal by a node that lags does not fail a good payment', async () => {
  const org = await newOrg(stack);
  const wallet = await org.newWallet();
  const refusals = ['Blockhash not found', 'Error processing Instruction 2: custom program error: 0x1778'];
  onSend(() => {
    const refusal = refusals.shift();
    return refusal && { error: { code: -32002, message: `Transaction simulation failed: ${refusal}` } };
  });

  expect((await org.pay(wallet, '1')).payment.status).toBe('settled');
  expect(refusals).toEqual([]);
});

test('several workers settling one payment at once pay, book and announce it once', async () => {
  const org = await newOrg(stack);
  const wallet = await org.newWallet();
  proxy.set({ confirmAfterMs: 500 });
  const { payment } = await org.pay(wallet, '1', {}, ASYNC);
  await eventually(async () => (await org.get(`/v1/payments/${payment.id}`)).sequence);

  await Promise.all([1, 2, 3].map(() => settlePayment(services, payment.id, new AbortController().signal)));

  expect(await org.get(`/v1/wallets/${wallet.id}`)).toMatchObject({
    balance: '99.00',
    reserved: '0.00',
    daily_spend: '1.00',
  });
  expect((await org.all('/v1/events')).filter(({ type }) => type === 'payment.settled')).toHaveLength(1);
});

test("the budget follows the chain's window, and open reservations carry into the next", async () => {
  const org = await newOrg(stack);
  const wallet = await org.newWallet({
    policy: { daily_budget: '10', approval_threshold: '6', high_value_threshold: 0 },
  });
  const isAllowed = async (amount) =>
    (await org.post('/v1/policies/check', { agent_id: wallet.id, amount })).allowed;
  await org.pay(wallet, '4');
  const waiting = (await org.pay(wallet, '6')).payment;
  expect(await isAllowed('0.01')).toBe(false);

  await stack.chain.advanceClock(86_400);

  await eventually(() => isAllowed('4'));
  expect(await isAllowed('4.01')).toBe(false);
  await org.post(`/v1/payments/${waiting.id}/approve`);
  expect((await org.pay(wallet, '4')).status).toBe(200);
  expect((await org.pay(wallet, '0.01')).payment.violation.rule).toBe('daily_budget');
  expect((await chain.wallet(wallet.address)).dailySpend).toBe(10_000_000n);
});

test.each([
  ['a fee', 0],
  ["a record's rent", 1_000_000],
])(
  'when the fee payer cannot cover %s, payments wait and go on once it is refilled',
  async (name, lamportsLeft) => {
    const org = await newOrg(stack);
    const wallet = await org.newWallet();
    await eventually(() => services.db.first(sql`select from fee_ceilings where org_id = ${org.id}`));
    // What is drained is booked as its organisation's fees, and uses up that one's share of the reserve.
    const spendthrift = await newOrg(stack, 0n);
    const { feePayer, execute } = stack.solana.chain;
    const drain = async (lamports) => {
      const instructions = [
        SystemProgram.transfer({
          fromPubkey: feePayer.publicKey,
          toPubkey: new PublicKey(org.payee),
          lamports,
        }),
      ];
      await execute({
        id: `drain ${lamports} for ${name}`,
        orgId: spendthrift.id,
        instructions,
        signers: [],
        signal: new AbortController().signal,
      });
      return chain.connection.getBalance(feePayer.publicKey);
    };
    const before = await chain.connection.getBalance(feePayer.publicKey);
    const after = await drain(10_000_000);
    const fee = before - after - 10_000_000;
    expect(await drain(after - fee - lamportsLeft)).toBe(lamportsLeft);
    stack.logLines.length = 0;

    const { payment } = await org.pay(wallet, '1', {}, ASYNC);
    await eventually(() => stack.logLines.some((line) => line.includes('out of SOL')));
    expect((await org.get(`/v1/payments/${payment.id}`)).status).toBe('pending');
    await chain.connection.requestAirdrop(feePayer.publicKey, 100_000_000_000);

    expect((await ended(org, payment)).status).toBe('settled');
    expect(await chain.balance(org.payee)).toBe(1_000_000n);
  },
);

test('a payment accepted while Temporal cannot be reached is started by the sweep', async () => {
  const org = await newOrg(stack);
  const wallet = await org.newWallet();
  const { workflow } = services.workflows.client;
  workflow.start = () => Promise.reject(new Error('Temporal is unavailable'));

  const { status, payment } = await org.pay(wallet, '1', {}, ASYNC);
  await services.workflows.settle();
  delete workflow.start;

  expect(status).toBe(202);
  expect(
    await services.db.rows(sql`select from workflow_starts where workflow_id = ${payment.workflow_id}`),
  ).toHaveLength(1);
  expect((await ended(org, payment)).status).toBe('settled');
});
