// A client repeats, under its key, a request that a restore has forgotten and that left no record.

import { sql } from '../../../src/platform/db/database.js';
import { ASYNC, randomAddress } from '../../support/api.js';
import { differencesOf } from '../../support/audit.js';
import { startBaseMppSeller, startBaseX402Seller } from '../../support/base-sellers.js';
import { expireBlockhashes } from '../../support/chain.js';
import { noticeRestore, reconcile, sweep } from '../../support/product/money.js';
import { readLogs } from '../../support/product/networks.js';
import { dumpTables } from '../../support/restore.js';
import { callRpc } from '../../support/rpc-messages.js';
import { startMppSeller, startX402Seller } from '../../support/sellers.js';
import { startStack } from '../../support/stack.js';
import { startTempoSeller } from '../../support/tempo.js';
import { eventually } from '../../support/wait.js';
import { atRest, newBaseAgent, startBaseScriptedSeller } from '../base/agent.js';
import { newCompact } from '../ledger/compact.js';
import { startScriptedSeller } from '../paid-calls/scripted-seller.js';
import { newTempoAgent } from '../tempo/agent.js';

const stack = await startStack({ base: true, tempo: true });
const { services } = stack;
const { db } = services;
const sellers = [];
afterAll(async () => {
  await Promise.all(sellers.map((seller) => seller.close()));
  await stack.stop();
});

const under = (key: string) => ({ 'idempotency-key': key });
/** A call gets a 200 whatever its seller has replied, so the seller's status takes its place. */
const codeOf = ({ status, error, body, response }) =>
  `${response?.status ?? status} ${(error ?? body?.error)?.code ?? 'ok'}`;
const started = async (starting) => sellers[sellers.push(await starting) - 1];

async function letEarlierExpire() {
  await noticeRestore(services);
  await expireBlockhashes(stack, 400);
}

async function reconciled({ org }, more = {}) {
  await letEarlierExpire();
  await reconcile(services, { orgId: org.id, apply: true, onChange() {}, ...more });
}

/** Does `work` between a backup and its restore. */
async function forgotten(work) {
  await atRest(db);
  const restore = await dumpTables(db);
  const result = await work();
  await atRest(db);
  await restore();
  return result;
}

/** As if every tag and doubt had been stored 30 days ago, and so were over from now on. */
async function passThirtyDays() {
  await db.run(sql`update recovered_requests set created_at = now() - interval '30 days'`);
  await db.run(sql`update recovered_doubts set created_at = now() - interval '30 days'`);
  await sweep(services);
}

/** As if the restores of earlier tests were long past. */
beforeEach(() => db.run(sql`update database_epoch set identity = database_identity(), since = '-infinity'`));

test('on Base and Tempo, payments and calls are not paid again, and a new key pays', async () => {
  const agent = await newTempoAgent(stack);
  const [x402, tempo] = await Promise.all([
    started(startBaseX402Seller(stack)),
    started(startTempoSeller(stack)),
  ]);
  const requests = [
    () => agent.payOnBase('1', { network: 'base' }, under('base')),
    () => agent.payOnTempo('1', {}, under('tempo')),
    () => agent.buy(x402.url, {}, under('x402')),
    () => agent.buy(tempo.url, {}, under('call')),
  ];
  const ask = async () => (await Promise.all(requests.map((request) => request()))).map(codeOf);
  expect(await forgotten(ask)).toEqual(Array(4).fill('200 ok'));

  await reconciled(agent);

  expect(await ask()).toEqual(Array(4).fill('409 already_paid'));
  expect(codeOf(await agent.payOnBase('1', { network: 'base' }, under('new')))).toBe('200 ok');
  expect([await agent.base.balance(agent.payee), await agent.tempo.balance(agent.payee)]).toEqual([
    2_000_000n,
    1_000_000n,
  ]);
});

test('payments, a batch and an x402 call of a compact wallet are not paid again, however many share the time', async () => {
  const [agent, seller] = await Promise.all([newCompact(stack), started(startX402Seller(stack))]);
  const payees = [agent.org.payee, randomAddress(), randomAddress()];
  const requests = [
    ...Array.from(
      { length: 70 },
      (_, index) => () => agent.pay('0.01', { to: payees[index % 3] }, under(`single ${index}`)),
    ),
    () => agent.batch(Array(200).fill({ amount: '0.001' }), under('batch')),
    () => agent.buy(seller.url, {}, under('call')),
  ];
  const ask = async () => new Set((await Promise.all(requests.map((request) => request()))).map(codeOf));
  expect(await forgotten(ask)).toEqual(new Set(['200 ok']));

  await reconciled(agent);

  expect(await ask()).toEqual(new Set(['409 already_paid']));
  expect(codeOf(await agent.buy(seller.url, {}, under('new')))).toBe('200 ok');
  await agent.expectBooks('19.08', '0.92');
  await atRest(db);
  expect(await differencesOf(services, agent.org)).toEqual([]);
});

test('where the seller fixes what is signed, a keyed call to it is in doubt until the operator ends that', async () => {
  const agent = await newBaseAgent(stack, { ledger: 'compact' });
  const doubted = await Promise.all(
    [startMppSeller(stack), startX402Seller(stack, { memo: 'order 7' }), startBaseMppSeller(stack)].map(
      started,
    ),
  );
  const other = await started(startX402Seller(stack));
  const ask = async (round) =>
    (await Promise.all(doubted.map(({ url }) => agent.buy(url, {}, under(`${round} ${url}`))))).map(codeOf);
  expect(await forgotten(() => ask('first'))).toEqual(Array(3).fill('200 ok'));

  await reconciled(agent);

  expect(await ask('first')).toEqual(Array(3).fill('409 in_doubt'));
  expect(
    [await agent.buy(other.url, {}, under('other')), await agent.buy(doubted[1].url)].map(codeOf),
  ).toEqual(['200 ok', '200 ok']);
  await reconciled(agent, { endsDoubts: true });
  // On Base a forgotten authorization may be alive for some minutes more.
  expect(await ask('later')).toEqual(['200 ok', '200 ok', '409 in_doubt']);
});

test.each([
  ['the operator ends the doubt', (agent) => reconciled(agent, { endsDoubts: true })],
  ['the doubt grows old', passThirtyDays],
])('a repeat that still waits for its policy check is not paid when %s', async (_name, endDoubt) => {
  const agent = await newCompact(stack, { policy: { approval_threshold: '5' } });
  const seller = await started(startX402Seller(stack, { memo: 'order 8' }));
  expect(codeOf(await forgotten(() => agent.buy(seller.url, {}, under('once'))))).toBe('200 ok');
  await reconciled(agent);
  const paidOnce = await agent.chain.balance(seller.payTo);
  const { payment: parent } = await agent.pay('5');
  const { payment } = await agent.buy(seller.url, { parent_id: parent.id }, { ...under('once'), ...ASYNC });

  await endDoubt(agent);
  await agent.org.post(`/v1/payments/${parent.id}/approve`);

  expect(await agent.ended(payment)).toMatchObject({ status: 'failed', failure: { code: 'in_doubt' } });
  expect(await agent.chain.balance(seller.payTo)).toBe(paidOnce);

  await endDoubt(agent);
  expect(codeOf(await agent.buy(seller.url, {}, under('new')))).toBe('200 ok');
});

test('a tag is kept past its 30 days for a repeat that has waited since before the reconcile', async () => {
  const agent = await newCompact(stack);
  const manager = await agent.org.newWallet({ policy: { approval_threshold: '1' } });
  const { payment: parent } = await agent.org.pay(manager, '1', { to: randomAddress() });
  const { payment } = await agent.pay('3', { parent_id: parent.id }, { ...under('once'), ...ASYNC });
  // The repeat is stored first, since after the restore it would race with the watcher that stops the wallet.
  await db.run(sql`delete from idempotency_keys where key = 'once'`);
  expect(codeOf(await forgotten(() => agent.pay('3', {}, under('once'))))).toBe('200 ok');
  await reconciled(agent);

  await passThirtyDays();
  await agent.org.post(`/v1/payments/${parent.id}/approve`);

  expect((await agent.ended(payment)).failure?.code).toBe('duplicate_request');
  expect(await agent.chain.balance(agent.org.payee)).toBe(3_000_000n);
});

test("a seller's memo cannot pose as a tag", async () => {
  const [agent, seller] = await Promise.all([newCompact(stack), started(startScriptedSeller(stack))]);
  await agent.buy(seller.url);
  const [memo] = /[0-9a-f]{32}/.exec(atob(seller.credentials[0].payload.transaction).slice(-33));
  seller.terms.extra.memo = memo;

  expect((await agent.buy(seller.url)).error.message).toContain('by which Purser marks its own payments');
});

test('a repeat waits for a forgotten transaction that is still on its way', async () => {
  const agent = await newCompact(stack);
  await atRest(db);
  const restore = await dumpTables(db);
  const held = [];
  stack.proxy.set({
    onRequest: (request) => (request.method === 'sendTransaction' ? held.push(request) && 'drop' : undefined),
  });
  const { payment: first } = await agent.pay('3', {}, { ...under('once'), ...ASYNC });
  await eventually(() => held.length > 0);
  await services.workflows.client.workflow.getHandle(first.workflow_id).terminate();
  await restore();
  const logged = stack.logLines.length;

  const { payment } = await agent.pay('3', {}, { ...under('once'), ...ASYNC });
  await eventually(() =>
    stack.logLines
      .slice(logged)
      .some((line) => line.includes('waits until earlier transactions have expired')),
  );
  stack.proxy.reset();
  await callRpc(stack.rpcUrl, 'sendTransaction', held[0].params);
  await reconciled(agent);

  expect((await agent.ended(payment)).failure.code).toMatch(/^(reconcile_required|duplicate_request)$/);
  expect(codeOf(await agent.pay('3', {}, under('once')))).toBe('409 already_paid');
  expect(await agent.chain.balance(agent.org.payee)).toBe(3_000_000n);
});

test('a seller on Base that holds a forgotten authorization and its repeat can collect only one', async () => {
  const [agent, seller] = await Promise.all([newBaseAgent(stack), started(startBaseScriptedSeller(stack))]);
  seller.onPaid = (response) => response.end('content');
  await atRest(db);
  const restore = await dumpTables(db);
  await agent.buy(seller.url, {}, under('once'));
  await restore();
  const { payment } = await agent.buy(seller.url, {}, under('once'));

  const collected = [
    await seller.collect(seller.credentials[0]),
    await seller.collect(seller.credentials[1]),
  ];

  expect(collected.map(({ success }) => success)).toEqual([true, false]);
  expect((await agent.ended(payment)).status).toBe('settled');
  await readLogs(stack.onBase);
  await agent.expectBase('19.75', '0.25');
});

test.each([
  ['base', 'solana'],
  ['solana', 'base'],
])('a call that was paid on %s is not paid again when its early repeat picks %s', async (first, second) => {
  const agent = await newBaseAgent(stack, { ledger: 'compact', policy: {} });
  const on = {
    base: await started(startBaseScriptedSeller(stack)),
    solana: await started(startScriptedSeller(stack)),
  };
  const seller = on[first];
  expect(codeOf(await forgotten(() => agent.buy(seller.url, {}, under('once'))))).toBe('200 ok');
  // The policy of the backup does not list the first payee, so the other offer is preferred.
  seller.otherTerms = [on[second].terms];
  await db.run(
    sql`update policies set allowed_payees = ${[on[second].payTo]} where id = ${agent.wallet.policy_id}`,
  );

  const early = await agent.buy(seller.url, {}, under('once'));
  await reconciled(agent);

  expect(codeOf(early)).toMatch(/^409 (in_doubt|reconcile_required)$/);
  expect(codeOf(await agent.buy(seller.url, {}, under('once')))).toBe('409 already_paid');
  expect(seller.credentials).toHaveLength(1);
});

test('a key that is used again after it has been forgotten for its age pays again on Base', async () => {
  const agent = await newBaseAgent(stack);
  await agent.payOnBase('1', {}, under('monthly'));
  await db.run(sql`delete from idempotency_keys where key = 'monthly'`);

  expect(codeOf(await agent.payOnBase('1', {}, under('monthly')))).toBe('200 ok');

  expect(await agent.base.balance(agent.payee)).toBe(2_000_000n);
});
