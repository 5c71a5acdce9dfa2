import { sql } from '../../../src/platform/db/database.js';
import { ASYNC } from '../../support/api.js';
import { auditAll } from '../../support/audit.js';
import { expireBlockhashes } from '../../support/chain.js';
import { beforeNextSend, ficklePayee } from '../../support/give-away.js';
import { newPayee, startMppSeller, startX402Seller } from '../../support/sellers.js';
import { startStack } from '../../support/stack.js';
import { eventually } from '../../support/wait.js';
import { startScriptedSeller } from '../paid-calls/scripted-seller.js';
import { newCompact } from './compact.js';

const DAY_SECONDS = 86_400;
const stack = await startStack();
const { services, proxy } = stack;
const { db } = services;
const seller = await startX402Seller(stack);

afterEach(() => proxy.reset());
afterAll(async () => {
  await seller.close();
  await stack.stop();
});

async function expectCleanAudit({ org, wallet }) {
  await eventually(() =>
    db.first(sql`select from wallets where id = ${wallet.id} and keeper is null
      and not exists (select from reservations where from_owner = wallets.id)`),
  );
  const { differences, in_flight } = await auditAll(services, { orgId: org.id, lagMs: 0 });
  expect([differences, in_flight.wallet]).toEqual([[], 0]);
}

const outcomesOf = async (agent) =>
  (await Promise.all((await agent.org.all('/v1/payments')).map(agent.ended))).map(
    (one) => one.violation?.rule ?? one.failure?.code ?? one.status,
  );
const countOf = (outcomes, outcome) => outcomes.filter((one) => one === outcome).length;
const refusals = async () =>
  (await db.rows(sql`select from chain_transactions where fate = 'refused'`)).length;

/** Holds back every transaction of Purser's, until the function that it answers is called. */
function holdSends() {
  let release: () => void;
  const held = new Promise<undefined>((resolve) => {
    release = () => resolve(undefined);
  });
  proxy.set({ onRequest: ({ method }) => (method === 'sendTransaction' ? held : undefined) });
  return () => release();
}

/** The gateway keeps a reading of the clock for half a second. */
async function advanceClock(seconds: number) {
  const before = await stack.solana.chain.now();
  stack.chain.advanceClock(seconds);
  await eventually(async () => (await stack.solana.chain.now()) >= before + seconds);
}

test("batches, single payments and paid calls that race stop exactly at a budget, also across a window's end", async () => {
  const agent = await newCompact(stack, { policy: { daily_budget: '0.20' } });
  const ways = [
    () => agent.pay('0.01'),
    () => agent.batch(Array(3).fill({ amount: '0.01' })),
    () => agent.buy(`${seller.url}/item`),
  ];
  const race = () => Promise.all(Array.from({ length: 18 }, (_, index) => ways[index % 3]()));
  const refused = await refusals();
  const expectSettled = async (count) => {
    const outcomes = await outcomesOf(agent);
    expect([countOf(outcomes, 'settled'), countOf(outcomes, 'daily_budget')]).toEqual([
      count,
      outcomes.length - count,
    ]);
  };

  await race();
  await expectSettled(20);
  await expectCleanAudit(agent);
  await advanceClock(DAY_SECONDS);
  await agent.pay('0.01');
  await agent.appended((await agent.buy(`${seller.url}/item`)).payment);
  await expectCleanAudit(agent);

  // These three are paid in the second window, and the chain hears of them in the third.
  const release = holdSends();
  for (let call = 0; call < 3; call += 1) await agent.buy(`${seller.url}/item`);
  await advanceClock(DAY_SECONDS);
  const racing = race();
  await eventually(async () => (await agent.org.all('/v1/payments?status=blocked')).length > 10);
  release();
  await racing;

  await expectSettled(20 + 2 + 20);
  await expectCleanAudit(agent);
  expect((await agent.chain.wallet(agent.wallet.address)).dailySpend).toBe(200_000n);
  expect(await refusals()).toBe(refused);
});

test('entries and records share one rate limit, and the chain refuses none that the gateway allows', async () => {
  const policy = { high_value_threshold: '1', rate_limit: { calls: 3, window_seconds: 600 } };
  const agent = await newCompact(stack, { policy });
  const statuses = async (...amounts) => {
    const found = [];
    for (const amount of amounts) found.push((await agent.pay(amount)).status);
    return found;
  };

  expect(await statuses('0.1')).toEqual([200]);
  await advanceClock(500);
  expect(await statuses('1', '1', '0.1')).toEqual([200, 200, 429]);
  await advanceClock(200);
  expect(await statuses('1')).toEqual([429]);
  await advanceClock(600);
  expect(await statuses('1', '1', '0.1', '1')).toEqual([200, 200, 200, 429]);
  await expectCleanAudit(agent);
});

test('a dropped append is signed again with the same entries, and what queued behind it can be cancelled', async () => {
  const agent = await newCompact(stack);
  proxy.set({ dropTransactions: 1 });
  const { payment: first } = await agent.pay('1', {}, ASYNC);
  await agent.eventsOf(first, 'payment.pending');
  const [kept, cancelled] = [
    (await agent.pay('2', {}, ASYNC)).payment,
    (await agent.pay('4', {}, ASYNC)).payment,
  ];
  await eventually(async () => (await agent.read()).reserved === '7.00');

  expect((await agent.org.send('POST', `/v1/payments/${first.id}/cancel`)).status).toBe(409);
  await agent.org.post(`/v1/payments/${cancelled.id}/cancel`);
  await expireBlockhashes(stack, 200);
  proxy.reset();

  expect([
    (await agent.ended(first)).ledger_entry.index,
    (await agent.ended(kept)).ledger_entry.index,
  ]).toEqual([0, 1]);
  expect(await agent.eventsOf(first, 'payment.settled')).toEqual(['payment.pending', 'payment.settled']);
  expect(await agent.chain.balance(agent.org.payee)).toBe(3_000_000n);
  await expectCleanAudit(agent);
});

test('a payee that the chain refuses fails its own payments and no others', async () => {
  const [agent, fickle, honest] = await Promise.all([newCompact(stack), ficklePayee(stack), newPayee(stack)]);
  beforeNextSend(proxy, fickle.giveAway);

  const { body } = await agent.batch(
    [honest, fickle.address, honest, fickle.address].map((to) => ({ to, amount: '1' })),
  );

  expect(body.payments.map((one) => one.failure?.code ?? one.status)).toEqual([
    'settled',
    'invalid_payee',
    'settled',
    'invalid_payee',
  ]);
  expect(await agent.chain.balance(honest)).toBe(2_000_000n);
  await expectCleanAudit(agent);
});

test('a freeze returns the float but for what a seller can collect, which follows once it is proven unpaid', async () => {
  const [agent, idle] = await Promise.all([newCompact(stack), startScriptedSeller(stack)]);
  idle.onPaid = (response) => response.end('content');
  const { payment } = await agent.buy(idle.url);

  await agent.org.post(`/v1/wallets/${agent.wallet.id}/freeze`);
  expect(await agent.float()).toBe(250_000n);
  await expireBlockhashes(stack, 200);

  expect(await agent.ended(payment)).toMatchObject({
    failure: { code: 'not_collected' },
    call: { outcome: 'unpaid' },
  });
  expect((await agent.proof(await agent.appended(payment))).entry.outcome).toBe('refunded');
  await eventually(async () => (await agent.float()) === 0n);
  expect(await agent.eventsOf(payment, 'payment.failed')).toEqual(['payment.pending', 'payment.failed']);
  await expectCleanAudit(agent);
  await idle.close();
});

test("a node that leaves a collected transfer out of the float's history does not get it called unpaid", async () => {
  const [agent, late] = await Promise.all([newCompact(stack), startScriptedSeller(stack)]);
  const float = (await agent.ledger()).floatAccount.toBase58();
  late.onPaid = (response) => response.end('content');
  const { payment } = await agent.buy(late.url);
  let listings = 0;
  proxy.set({
    onRequest({ method, params }) {
      if (method !== 'getSignaturesForAddress' || params[0] !== float) return undefined;
      listings += 1;
      return { result: [] };
    },
  });

  const { transaction } = await late.collect(late.credentials[0]);
  await expireBlockhashes(stack, 200);
  const before = listings;
  await eventually(() => listings > before + 4);

  expect((await agent.org.get(`/v1/payments/${payment.id}`)).status).toBe('pending');
  proxy.reset();
  expect(await agent.ended(payment)).toMatchObject({ status: 'settled', signature: transaction });
  await expectCleanAudit(agent);
  await late.close();
});

test('where finality lags, a call from a new float waits for it, and a later one needs no transaction of ours', async () => {
  proxy.set({ finalityLagMs: 2000 });
  const lagging = await startMppSeller({ ...stack, rpcUrl: proxy.url });
  const agent = await newCompact(stack);

  expect((await agent.buy(`${lagging.url}/first`)).payment).toMatchObject({
    status: 'settled',
    record_address: null,
  });
  await expectCleanAudit(agent);
  const release = holdSends();
  expect((await agent.buy(`${seller.url}/second`)).payment).toMatchObject({
    status: 'settled',
    ledger_entry: null,
  });

  release();
  await expectCleanAudit(agent);
  await lagging.close();
});

test('a worker checks four batches at a time, and a fifth waits its turn while single payments go on', async () => {
  const [locked, other] = await Promise.all([newCompact(stack), newCompact(stack)]);
  const send = async (agent) => (await agent.batch([{ amount: '1' }], ASYNC)).body;
  const waiting = sql`select from pg_stat_activity where datname = current_database() and wait_event_type = 'Lock' and query like '%wallets%'`;

  await db.transaction(async (tx) => {
    await tx.run(sql`select from wallets where id = ${locked.wallet.id} for no key update`);
    await Promise.all([locked, locked, locked, locked].map(send));
    await eventually(async () => (await db.rows(waiting)).length >= 4);
    const run = services.workflows.client.workflow.getHandle((await send(other)).workflow_id);
    await eventually(async () => (await run.describe()).raw.pendingActivities.length > 0);

    expect((await other.pay('2')).payment.status).toBe('settled');
    expect(await other.read()).toMatchObject({ balance: '18.00', reserved: '0.00' });
  });

  await locked.expectBooks('16.00', '4.00');
  await other.expectBooks('17.00', '3.00');
});
