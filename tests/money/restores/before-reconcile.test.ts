import { startWorker } from '../../../cli/start-worker.js';
import { readTemporalSettings } from '../../../cli/temporal.js';
import { ASYNC } from '../../support/api.js';
import { differencesOf } from '../../support/audit.js';
import { chainOf, expireBlockhashes } from '../../support/chain.js';
import { newOrg } from '../../support/org.js';
import { checkPayment, isJustAsked, noticeRestore, reconcile } from '../../support/product/money.js';
import { dumpTables } from '../../support/restore.js';
import { startStack } from '../../support/stack.js';
import { eventually } from '../../support/wait.js';
import { PRICE, startScriptedSeller } from '../paid-calls/scripted-seller.js';

// Clients go on between a restore and its reconcile. No chore runs here, so nothing has stopped their wallets yet.
const KEYED = { 'idempotency-key': 'once' };
const PAST_EXPIRY = 400;
const stack = await startStack({ worker: false });
const { services } = stack;
const chain = chainOf(stack);
const newWorker = () => startWorker(services, readTemporalSettings(stack.env), []);
let worker = await newWorker();

afterEach(async () => {
  stack.proxy.reset();
  await noticeRestore(services);
  await expireBlockhashes(stack, PAST_EXPIRY);
});
afterAll(async () => {
  await worker.stop();
  await stack.stop();
});

async function withoutWorker(work) {
  await worker.stop();
  return work().finally(async () => {
    worker = await newWorker();
  });
}

async function reconcileAndGoOn({ id }) {
  await reconcile(services, { orgId: id, apply: true, onChange() {} });
  await expireBlockhashes(stack, PAST_EXPIRY);
}

const audit = (org) => differencesOf(services, org);
const ended = (read) =>
  eventually(async () => {
    const { status, failure } = await read();
    return status !== 'pending' && (failure?.code ?? status);
  });

test('requests that are repeated before reconcile, and carried out after it, pay once', async () => {
  const org = await newOrg(stack);
  const wallet = await org.newWallet();
  const path = `/v1/wallets/${wallet.id}`;
  const pay = async (headers) => (await org.pay(wallet, '7', {}, { ...KEYED, ...headers })).payment;
  const withdraw = async (headers) =>
    (
      await org.send(
        'POST',
        `${path}/withdraw`,
        { amount: '9', to: org.payee },
        { 'idempotency-key': 'out', ...headers },
      )
    ).body.transfer;
  const restore = await dumpTables(services.db);
  const first = [await pay(), await withdraw()];

  const [payment, transfer] = await withoutWorker(async () => {
    await restore();
    const repeats = [await pay(ASYNC), await withdraw(ASYNC)];
    await reconcileAndGoOn(org);
    return repeats;
  });

  const endings = [
    await ended(() => org.get(`/v1/payments/${payment.id}`)),
    await ended(async () => (await org.all(`${path}/transfers`)).find(({ id }) => id === transfer.id)),
  ];
  expect(await chain.balance(org.payee)).toBe(16_000_000n);
  expect(endings).toEqual(['duplicate_request', 'duplicate_request']);
  expect([(await pay()).id, (await withdraw()).id]).toEqual(first.map(({ id }) => id));
  expect(await audit(org)).toEqual([]);
});

test('a repeated withdrawal is not made again when a forgotten funding hides it from the balance', async () => {
  const org = await newOrg(stack);
  const wallet = await org.newWallet();
  const path = `/v1/wallets/${wallet.id}`;
  const withdraw = () => org.send('POST', `${path}/withdraw`, { amount: '9', to: org.payee }, KEYED);
  const restore = await dumpTables(services.db);
  await org.post(`${path}/fund`, { amount: '9' });
  await withdraw();

  await restore();
  const { body } = await withdraw();

  expect(await chain.balance(org.payee)).toBe(9_000_000n);
  expect(body.error.code).toBe('reconcile_required');
});

test('a payment that the backup holds as unsigned, and that was paid since, cannot be cancelled', async () => {
  const org = await newOrg(stack);
  const wallet = await org.newWallet();
  const [{ id }, restore] = await withoutWorker(async () => {
    const { payment } = await org.pay(wallet, '3', {}, ASYNC);
    await checkPayment(services, payment.id);
    return [payment, await dumpTables(services.db)];
  });
  await ended(() => org.get(`/v1/payments/${id}`));

  await restore();
  const { body } = await org.send('POST', `/v1/payments/${id}/cancel`);

  expect(await chain.balance(org.payee)).toBe(3_000_000n);
  expect(body.error?.code).toBe('not_cancellable');
});

test('the child of a rejected payment stays unpaid when the backup is from before the wait for approval', async () => {
  const org = await newOrg(stack);
  const wallet = await org.newWallet({ policy: { approval_threshold: '5' } });
  const [parent, child, restore] = await withoutWorker(async () => {
    const parent = (await org.pay(wallet, '6', {}, ASYNC)).payment;
    const child = (await org.pay(wallet, '4', { parent_id: parent.id }, ASYNC)).payment;
    return [parent, child, await dumpTables(services.db)];
  });
  await ended(() => org.get(`/v1/payments/${parent.id}`));
  await org.post(`/v1/payments/${parent.id}/reject`);
  await services.workflows.client.workflow.getHandle(child.workflow_id).result();
  await eventually(() => !isJustAsked(new Date(child.created_at)));

  await withoutWorker(async () => {
    await restore();
    await reconcileAndGoOn(org);
  });

  expect(await ended(() => org.get(`/v1/payments/${child.id}`))).toBe('parent_failed');
  expect(await chain.balance(org.payee)).toBe(0n);
});

test('freezing a wallet does not put its old policy back over a stricter one that was forgotten', async () => {
  const org = await newOrg(stack);
  const wallet = await org.newWallet({ policy: { per_payment_limit: '50' } });
  const restore = await dumpTables(services.db);
  await org.patch(`/v1/policies/${wallet.policy_id}`, { per_payment_limit: '1' });

  await restore();
  await org.post(`/v1/wallets/${wallet.id}/freeze`);
  await reconcileAndGoOn(org);
  await org.post(`/v1/wallets/${wallet.id}/unfreeze`);

  expect((await org.pay(wallet, '2')).payment.violation).toMatchObject({ rule: 'per_payment_limit' });
  expect(await audit(org)).toEqual([]);
});

test("changing a wallet's policy does not undo a freeze that was forgotten", async () => {
  const org = await newOrg(stack);
  const wallet = await org.newWallet({ policy: { per_payment_limit: '50' } });
  const restore = await dumpTables(services.db);
  await org.post(`/v1/wallets/${wallet.id}/freeze`);

  await restore();
  await org.patch(`/v1/policies/${wallet.policy_id}`, { per_payment_limit: '40' });
  await reconcileAndGoOn(org);

  expect((await org.get(`/v1/wallets/${wallet.id}`)).status).toBe('frozen');
  expect(await audit(org)).toEqual([]);
});

test('a forgotten paid call whose seller is down gets its payment if it is repeated after reconcile, and not before', async () => {
  const org = await newOrg(stack);
  const wallet = await org.newWallet();
  const seller = await startScriptedSeller(stack);
  const call = async () =>
    (await org.send('POST', '/v1/pay', { agent_id: wallet.id, endpoint: seller.url }, KEYED)).body;
  const restore = await dumpTables(services.db);
  const { payment } = await call();
  expect(await ended(() => org.get(`/v1/payments/${payment.id}`))).toBe('settled');
  await seller.close();

  const early = await withoutWorker(async () => {
    await restore();
    const answer = await call();
    await reconcileAndGoOn(org);
    return answer;
  });

  expect(early.error.code).toBe('seller_unreachable');
  expect((await call()).error).toMatchObject({ code: 'no_response', payment: { id: payment.id } });
  expect(await chain.balance(seller.payTo)).toBe(PRICE);
  expect(await audit(org)).toEqual([]);
});

test('reconcile leaves alone a paid call whose hold has landed and is not booked yet', async () => {
  const org = await newOrg(stack);
  const wallet = await org.newWallet();
  const seller = await startScriptedSeller(stack);
  let reconciling;
  stack.proxy.set({
    async onRequest({ method }) {
      if (method !== 'getSignatureStatuses') return;
      reconciling ??= reconcile(services, { orgId: org.id, apply: true, onChange() {} });
      await reconciling;
    },
  });

  const { body } = await org.send('POST', '/v1/pay', { agent_id: wallet.id, endpoint: seller.url });
  await seller.close();

  expect(reconciling).toBeDefined();
  expect(body).toMatchObject({ response: { body: 'content' } });
});

test.each([undefined, 'tag 1047'])(
  'a withdrawal from the treasury that a restore forgot, with the memo %s, is not paid again',
  async (chain_memo) => {
    const org = await newOrg(stack, 100_000_000n);
    const withdraw = async (key, headers = {}) =>
      (
        await org.send(
          'POST',
          '/v1/org/withdraw',
          { amount: '9', to: org.payee, chain_memo },
          { 'idempotency-key': key, ...headers },
        )
      ).body;
    const statuses = async () =>
      (await org.get('/v1/org/withdrawals')).data
        .map(({ status, failure }) => failure?.code ?? status)
        .sort();
    // One is pending in the backup, and the other is asked for after it.
    const restore = await withoutWorker(async () => {
      await withdraw('pending', ASYNC);
      return dumpTables(services.db);
    });
    await withdraw('forgotten');
    await eventually(async () => (await statuses()).join() === 'confirmed,confirmed');

    await withoutWorker(async () => {
      await restore();
      await noticeRestore(services);
      await withdraw('forgotten', ASYNC);
    });
    await eventually(async () => (await statuses()).length === 3);
    await reconcileAndGoOn(org);

    await eventually(async () => !(await statuses()).includes('pending'));
    expect(await statuses()).toEqual(['confirmed', 'confirmed', 'duplicate_request']);
    expect(await chain.balance(org.payee)).toBe(18_000_000n);
    expect((await org.get('/v1/statement')).closing_balance).toBe('82.00');
    expect(await audit(org)).toEqual([]);
  },
);
