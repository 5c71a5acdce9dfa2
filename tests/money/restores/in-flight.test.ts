import { startWorker } from '../../../cli/start-worker.js';
import { readTemporalSettings } from '../../../cli/temporal.js';
import { sql } from '../../../src/platform/db/database.js';
import { ASYNC } from '../../support/api.js';
import { differencesOf } from '../../support/audit.js';
import { chainOf } from '../../support/chain.js';
import { newOrg } from '../../support/org.js';
import { isJustAsked, noticeRestore, reconcile, sweep } from '../../support/product/money.js';
import { dumpTables } from '../../support/restore.js';
import { callRpc } from '../../support/rpc-messages.js';
import { startStack } from '../../support/stack.js';
import { eventually } from '../../support/wait.js';
import { startScriptedSeller } from '../paid-calls/scripted-seller.js';

// The backups here are taken in the middle of the work, and restored within seconds, as in a failover.
const PAST_EXPIRY = 400;
const stack = await startStack({ worker: false });
const { services, proxy } = stack;
const chain = chainOf(stack);
const newWorker = () => startWorker(services, readTemporalSettings(stack.env));
let worker = await newWorker();

afterEach(() => proxy.reset());
afterAll(async () => {
  await worker.stop();
  await stack.stop();
});

const logged = (text) => eventually(() => stack.logLines.some((line) => line.includes(text)));
const audit = (org, options) => differencesOf(services, org, options);
const applyReconcile = ({ id }) => reconcile(services, { orgId: id, apply: true, onChange() {} });

/** Backs up with the request stored and nothing signed, and has the work done. Answers how to restore. */
async function backUpBefore(request) {
  await worker.stop();
  const asked = await request();
  const askedAt = new Date();
  const restoreTables = await dumpTables(services.db);
  worker = await newWorker();
  async function restore() {
    await worker.stop();
    await eventually(() => !isJustAsked(askedAt));
    await restoreTables();
    proxy.reset();
    stack.logLines.length = 0;
    worker = await newWorker();
  }
  return { asked, restore };
}

test('a withdrawal that the backup holds as pending is not made again', async () => {
  const org = await newOrg(stack);
  const wallet = await org.newWallet();
  const path = `/v1/wallets/${wallet.id}`;
  const { restore } = await backUpBefore(() =>
    org.send('POST', `${path}/withdraw`, { amount: '40', to: org.payee }, ASYNC),
  );
  await eventually(async () => (await org.get(path)).balance === '60.00');

  await restore();
  await logged('waits until earlier transactions have expired');
  await stack.chain.advanceBlocks(PAST_EXPIRY);
  await logged('purser reconcile --apply');
  await applyReconcile(org);

  expect(await org.get(path)).toMatchObject({ balance: '60.00', reserved: '0.00' });
  expect((await org.all(`${path}/transfers`)).map(({ status }) => status)).toEqual([
    'confirmed',
    'confirmed',
  ]);
  expect(await chain.balance(org.payee)).toBe(40_000_000n);
  expect(await audit(org)).toEqual([]);
});

test('a payment whose forgotten transaction lands only after the restore is paid once', async () => {
  const org = await newOrg(stack);
  const wallet = await org.newWallet({ policy: { approval_threshold: '50' } });
  const held = [];
  const { asked, restore } = await backUpBefore(async () => {
    proxy.set({
      onRequest: (request) =>
        request.method === 'sendTransaction' ? held.push(request) && 'drop' : undefined,
    });
    return (await org.pay(wallet, '3', {}, ASYNC)).payment;
  });
  await eventually(() => held.length > 0);

  await restore();
  await logged('waits until earlier transactions have expired');
  // Something else takes the sequence that the forgotten transaction has, so the books would give it another.
  const waiting = (await org.pay(wallet, '50')).payment;
  await callRpc(stack.rpcUrl, 'sendTransaction', held[0].params);
  await stack.chain.advanceBlocks(PAST_EXPIRY);
  await eventually(
    async () =>
      (await org.send('POST', `/v1/payments/${waiting.id}/approve`)).body.error.code === 'reconcile_required',
  );
  await applyReconcile(org);

  expect(await org.get(`/v1/payments/${asked.id}`)).toMatchObject({
    status: 'settled',
    sequence: waiting.sequence,
  });
  expect((await org.post(`/v1/payments/${waiting.id}/approve`)).status).toBe('settled');
  expect(await chain.balance(org.payee)).toBe(53_000_000n);
  expect(await audit(org)).toEqual([]);
});

test('a hold that the database forgot is closed, and its seller is not asked again', async () => {
  const org = await newOrg(stack);
  const wallet = await org.newWallet();
  const seller = await startScriptedSeller(stack);
  seller.onPaid = (response) => response.writeHead(500).end();
  const { restore } = await backUpBefore(async () => {});
  const { payment } = await org.post('/v1/pay', { agent_id: wallet.id, endpoint: seller.url });

  await restore();
  await applyReconcile(org);

  await eventually(async () => (await org.get(`/v1/payments/${payment.id}`)).status === 'failed');
  expect(await org.get(`/v1/wallets/${wallet.id}`)).toMatchObject({
    balance: '100.00',
    reserved: '0.00',
    daily_spend: '0.00',
  });
  expect(seller.credentials).toHaveLength(1);
  expect(await audit(org)).toEqual([]);
});

test('an escrow whose lock is booked only after its release counts in the budget of the day that it was locked', async () => {
  const org = await newOrg(stack);
  const [sender, receiver] = [await org.newWallet({ policy: { daily_budget: '5' } }), await org.newWallet()];
  let backup;
  proxy.set({
    async onRequest({ method }) {
      if (method !== 'sendTransaction') return;
      backup ??= dumpTables(services.db);
      await backup;
    },
  });
  const terms = { agent_id: sender.id, to_agent_id: receiver.id, amount: '3', timeout_seconds: 3600 };
  const { id, workflow_id } = await org.post('/v1/escrows', terms);
  await org.post(`/v1/escrows/${id}/release`);
  await services.workflows.client.workflow.getHandle(workflow_id).result();

  await (await backup)();
  await noticeRestore(services);
  await stack.chain.advanceBlocks(PAST_EXPIRY);
  await eventually(async () => {
    await sweep(services);
    return (await org.get(`/v1/escrows/${id}`)).status === 'released';
  });

  expect((await org.get(`/v1/wallets/${sender.id}`)).daily_spend).toBe('3.00');
  expect((await org.pay(sender, '3')).payment.violation.rule).toBe('daily_budget');
  expect(await audit(org)).toEqual([]);
});

test('reconcile corrects totals that differ from their rows, and finds nothing on sound books', async () => {
  const org = await newOrg(stack);
  const wallet = await org.newWallet({ policy: { approval_threshold: '5' } });
  await Promise.all([org.pay(wallet, '1'), org.pay(wallet, '5')]);
  await eventually(async () => (await org.all('/v1/deposits')).length === 1);
  const changes = [];
  const find = () =>
    reconcile(services, {
      orgId: org.id,
      apply: true,
      onChange: ({ kind, message }) => kind !== 'workflow' && changes.push(message),
    });
  await find();
  expect(changes).toEqual([]);

  await services.db.run(
    sql`
      with damaged as (update accounts set balance = 1, reserved = 0, spending = 0 where owner = ${wallet.id})
      update wallets set daily_spend = 0 where id = ${wallet.id}`,
  );
  await find();

  expect(changes).toEqual([
    'balance 0.000001 becomes 99.00; reserved 0.00 becomes 5.00; daily_spend 0.00 becomes 1.00',
  ]);
  expect(await audit(org)).toEqual([]);
});

test('the audit names work that stands still, and not work that waits for a person or a parent', async () => {
  const org = await newOrg(stack);
  const wallet = await org.newWallet({ policy: { approval_threshold: '5' } });
  const parent = (await org.pay(wallet, '5')).payment;
  await org.pay(wallet, '1', { parent_id: parent.id }, ASYNC);
  proxy.set({ dropTransactions: 1 });
  const { payment } = await org.pay(wallet, '1', {}, ASYNC);
  const { transfer } = (await org.send('POST', `/v1/wallets/${wallet.id}/fund`, { amount: '1' }, ASYNC)).body;

  expect(await audit(org)).toEqual([]);
  const stuck = await audit(org, { stuckAfterSeconds: 0 });
  expect(stuck.map(({ id, field }) => `${id} ${field}`).sort()).toEqual([
    `${payment.id} stuck`,
    `${transfer.id} stuck`,
  ]);
});
