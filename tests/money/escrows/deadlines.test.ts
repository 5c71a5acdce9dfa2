import { setTimeout as sleep } from 'node:timers/promises';
import { SYSVAR_CLOCK_PUBKEY } from '@solana/web3.js';
import { mintUsdc } from '../../../src/dev/chain/faucet.js';
import { sql } from '../../../src/platform/db/database.js';
import { ASYNC } from '../../support/api.js';
import { chainOf } from '../../support/chain.js';
import { refundAsStranger, timerIsSet, twoAgents } from '../../support/escrow.js';
import { newOrg } from '../../support/org.js';
import { actOnSignal, sweep, sweepEscrows, watchEscrow } from '../../support/product/money.js';
import { pollAccounts } from '../../support/product/networks.js';
import { subscribe } from '../../support/receiver.js';
import { callRpc } from '../../support/rpc-messages.js';
import { startStack } from '../../support/stack.js';
import { eventually } from '../../support/wait.js';

const DAY = 86_400;
// Each test says what wakes its escrow, so the sweep runs only where one calls it.
const stack = await startStack({ jobs: [] });
const chain = chainOf(stack);
const { client } = stack.services.workflows;
afterEach(() => stack.proxy.reset());
afterAll(() => stack.stop());

async function scene(policy?: object) {
  const org = await newOrg(stack);
  const agents = await twoAgents(org, policy);
  async function lock(fields?: object) {
    const escrow = await agents.lock(fields);
    await timerIsSet(client, escrow);
    return escrow;
  }
  return { ...agents, org, lock, startLock: agents.lock };
}

/** Purser's reading of the clock may be a slot old, so this waits until it has seen the jump. */
async function advanceClock(seconds: number) {
  const before = await stack.solana.chain.now();
  stack.chain.advanceClock(seconds);
  await eventually(async () => (await stack.solana.chain.now()) >= before + seconds);
}

const workflowOf = (escrow) => client.workflow.getHandle(escrow.workflow_id);
const refusedTransactions = ({ id }) =>
  stack.services.db.rows(sql`
    select refusal from chain_transactions where starts_with(operation_id, ${id}) and fate = 'refused'`);

test('a timer that fires while the chain’s clock is behind waits again, and asks for no refund too early', async () => {
  const { lock, read, reaches } = await scene();
  const clock = SYSVAR_CLOCK_PUBKEY.toBase58();
  const stopped = (await callRpc(stack.rpcUrl, 'getAccountInfo', [clock, { encoding: 'base64' }])).result
    .value;
  stack.proxy.set({
    async onRequest({ method, params }) {
      if (method !== 'getMultipleAccounts' || !params[0].includes(clock)) return;
      const reply = await callRpc(stack.rpcUrl, method, params);
      reply.result.value = reply.result.value.map((account, index) =>
        params[0][index] === clock ? stopped : account,
      );
      return reply;
    },
  });
  const escrow = await lock({ timeout_seconds: 1 });
  await eventually(async () => {
    const { events } = await workflowOf(escrow).fetchHistory();
    return events.filter((event) => event.timerStartedEventAttributes).length >= 2;
  });
  expect((await read(escrow)).status).toBe('locked');

  stack.proxy.reset();
  await reaches(escrow, 'refunded');
  expect(await refusedTransactions(escrow)).toEqual([]);
});

test('at the deadline of a chain that is a day ahead, the sender gets back its money and its budget', async () => {
  await advanceClock(DAY);
  const { org, sender, lock, balances } = await scene({ daily_budget: '10' });
  const hook = await subscribe(org, ['escrow.refunded']);
  const escrow = await lock({ timeout_seconds: 1 });

  const [{ data }] = await hook.arrived('escrow.refunded');
  expect(data).toMatchObject({ id: escrow.id, status: 'refunded', record_address: escrow.address });
  expect(await chain.entry(escrow.address)).toMatchObject({ outcome: 'refunded' });
  expect(await balances()).toEqual(['100.00', '0.00']);
  expect((await org.pay(sender, '10')).status).toBe(200);
});

test('a refund gives no budget to a later window', async () => {
  const { org, sender, lock, act } = await scene({ daily_budget: '10' });
  const escrow = await lock({ timeout_seconds: DAY });
  await advanceClock(DAY + 1);
  expect((await org.pay(sender, '10')).status).toBe(200);

  const { status, body } = await act(escrow, 'release');
  expect([status, body.error.escrow.status]).toEqual([409, 'refunded']);
  expect((await org.pay(sender, '1')).payment.violation.rule).toBe('daily_budget');
});

test('a dispute outlasts the deadline, and after seven days without a resolution the sender is refunded', async () => {
  const { lock, act, read, eventsOf, balances } = await scene();
  const escrow = await lock();
  const { body: disputed } = await act(escrow, 'dispute', { reason: 'Late' });
  const secondsLeft = async () => Date.parse(disputed.deadline) / 1000 - (await stack.solana.chain.now());
  expect(Math.round((await secondsLeft()) / 3600)).toBe(7 * 24);

  await advanceClock(6 * DAY);
  await workflowOf(escrow).signal('release');
  await eventually(async () => (await workflowOf(escrow).query('status')).turned_down_count === 1);
  expect((await read(escrow)).status).toBe('disputed');

  await advanceClock((await secondsLeft()) - 3);
  await workflowOf(escrow).signal('wake');
  expect(await workflowOf(escrow).result()).toEqual({ status: 'refunded' });
  expect(await eventsOf(escrow)).toEqual([
    'escrow.created',
    'escrow.disputed',
    'escrow.expiring',
    'escrow.refunded',
  ]);
  expect(await balances()).toEqual(['100.00', '0.00']);
});

test('a stranger’s refund is noticed by the next action, and neither it nor a release is taken for a deposit', async () => {
  const { org, sender, receiver, lock, act, eventsOf, balances } = await scene();
  await act(await lock({ amount: '5' }), 'release');
  const escrow = await lock();
  await advanceClock(3600);
  const signature = await refundAsStranger(stack, escrow);
  for (const { address } of [sender, receiver]) await mintUsdc(stack.rpcUrl, address, 1_000_000n);
  await pollAccounts(stack.solana, new AbortController().signal);
  expect(await balances()).toEqual(['86.00', '6.00']);

  const { status, body } = await act(escrow, 'dispute', { reason: 'Late' });
  expect([status, body.error.escrow]).toEqual([
    409,
    expect.objectContaining({ status: 'refunded', signature }),
  ]);
  expect(await workflowOf(escrow).result()).toEqual({ status: 'refunded' });
  expect(await eventsOf(escrow)).toEqual(['escrow.created', 'escrow.refunded']);
  expect(await balances()).toEqual(['96.00', '6.00']);
  const deposits = (await org.all('/v1/deposits')).filter(({ wallet_id }) => wallet_id);
  expect(deposits.map(({ amount }) => amount)).toEqual(['1.00', '1.00']);
});

test('workers that find an escrow’s end at the same moment book and announce it once', async () => {
  const { lock, eventsOf, balances } = await scene();
  const escrow = await lock();
  await advanceClock(3600);
  await refundAsStranger(stack, escrow);
  // Each worker has read the escrow as open by the time that it asks what closed it.
  let asking = 0;
  stack.proxy.set({
    async onRequest({ method }) {
      if (method !== 'getSignaturesForAddress') return;
      asking += 1;
      await eventually(() => asking >= 3);
    },
  });

  await Promise.all(
    [1, 2, 3].map(() => watchEscrow(stack.services, escrow.id, new AbortController().signal)),
  );

  expect(await eventsOf(escrow)).toEqual(['escrow.created', 'escrow.refunded']);
  expect(await balances()).toEqual(['100.00', '0.00']);
  await workflowOf(escrow).signal('wake');
});

test.each(['before the timer fires', 'while our own is on its way'])(
  'a stranger’s refund %s ends the workflow without an error',
  async (moment) => {
    const { startLock, read, eventsOf, balances } = await scene();
    let refund: Promise<string> | undefined;
    let sends = 0;
    function refundOnce() {
      refund ??= locking.then((escrow) => refundAsStranger(stack, escrow));
      return refund;
    }
    // However slow the machine is, our refund cannot come first. The first transaction is the lock.
    stack.proxy.set({
      async onRequest({ method }) {
        if (method === 'sendTransaction' && ++sends > 1) await refundOnce();
      },
    });
    const locking = startLock({ timeout_seconds: 2 });
    const escrow = await locking;
    if (moment === 'before the timer fires') {
      stack.chain.advanceClock(2);
      await refundOnce();
    }

    expect(await workflowOf(escrow).result()).toEqual({ status: 'refunded' });
    expect((await read(escrow)).signature).toBe(await refund);
    expect(await eventsOf(escrow)).toEqual(['escrow.created', 'escrow.refunded']);
    expect(await balances()).toEqual(['100.00', '0.00']);
    expect(stack.logLines.filter((line) => line.includes(escrow.id))).toEqual([]);
  },
);

test('a release that is signed in time and lands too late loses to the refund', async () => {
  const { lock, act, eventsOf, balances } = await scene();
  const escrow = await lock();
  stack.proxy.set({
    async onRequest({ method }) {
      if (method !== 'sendTransaction') return;
      stack.proxy.reset();
      await advanceClock(3600);
    },
  });

  const { error } = (await act(escrow, 'release')).body;
  expect([error.code, error.escrow.status]).toEqual(['escrow_expired', 'refunded']);
  expect(await refusedTransactions(escrow)).toEqual([{ refusal: 'EscrowExpired' }]);
  expect(await eventsOf(escrow)).toEqual(['escrow.created', 'escrow.refunded']);
  expect(await balances()).toEqual(['100.00', '0.00']);
});

test('a release that landed just before the node went away is reported as done, once', async () => {
  const { lock, act, eventsOf, balances } = await scene();
  const escrow = await lock();
  let hasSent = false;
  const hasFailed = () => stack.logLines.some((line) => line.includes(escrow.id));
  stack.proxy.set({
    onRequest({ method }) {
      if (hasSent) return hasFailed() ? undefined : 'rate-limit';
      hasSent = method === 'sendTransaction';
    },
  });

  expect((await act(escrow, 'release')).body.status).toBe('released');
  expect(hasFailed()).toBe(true);
  expect(await eventsOf(escrow)).toEqual(['escrow.created', 'escrow.released']);
  expect(await balances()).toEqual(['90.00', '10.00']);
});

test('the sweep refunds overdue escrows whose timer is late or whose workflow was terminated', async () => {
  const { lock, reaches, balances } = await scene();
  const [late, terminated] = await Promise.all([lock(), lock()]);
  await workflowOf(terminated).terminate();
  await advanceClock(3700);

  await sweepEscrows(stack.services);
  await Promise.all([late, terminated].map((escrow) => reaches(escrow, 'refunded')));
  expect(await balances()).toEqual(['100.00', '0.00']);
});

test('a signal that was turned down stays turned down when its step runs again after a dispute', async () => {
  const agents = await twoAgents(await newOrg(stack));
  const escrow = await agents.lock();
  const resolve = { escrowId: escrow.id, key: 'early', action: { name: 'resolve', outcome: 'release' } };
  const runStep = () => actOnSignal(stack.services, resolve, new AbortController().signal);
  const first = await runStep();

  await agents.act(escrow, 'dispute', { reason: 'Late' });

  expect([first, await runStep()]).toMatchObject(
    Array(2).fill({ objection: { code: 'escrow_not_disputed' } }),
  );
  expect((await agents.read(escrow)).status).toBe('disputed');
});

test('an escrow on its way to the chain keeps 32 signals for later, and turns down the next', async () => {
  const { ask, reaches } = await scene();
  stack.proxy.set({ dropTransactions: 1 });
  const { escrow } = await ask({}, ASYNC);
  const workflow = workflowOf(escrow);
  await eventually(() => workflow.describe());

  for (let sent = 0; sent < 33; sent++) await workflow.signal('dispute', { reason: `Reason ${sent}` });

  expect(await workflow.query('status')).toMatchObject({
    queued: 32,
    turned_down: [{ signal: 'dispute', code: 'too_many_signals' }],
  });
  stack.proxy.reset();
  expect((await reaches(escrow, 'disputed')).dispute_reason).toBe('Reason 0');
});

test('a dispute keeps its reason when its worker dies between the chain and the books', async () => {
  const { lock, reaches } = await scene();
  const escrow = await lock();
  const db = { ...stack.services.db, transaction: () => Promise.reject(new Error('died')) };
  const { signal } = new AbortController();
  const dispute = { escrowId: escrow.id, key: 'unbooked', action: { name: 'dispute', reason: 'Late' } };
  await expect(actOnSignal({ ...stack.services, db }, dispute, signal)).rejects.toThrow('died');

  await workflowOf(escrow).signal('wake');

  expect((await reaches(escrow, 'disputed')).dispute_reason).toBe('Late');
});

test('the sweep removes a request once its escrow has ended and its Idempotency-Key has lapsed', async () => {
  const { org, lock, act } = await scene();
  const [open, ended] = await Promise.all([lock(), lock()]);
  const release = () => org.send('POST', `/v1/escrows/${ended.id}/release`, {}, { 'idempotency-key': 'k' });
  await Promise.all([act(open, 'dispute', { reason: 'Late' }), release()]);
  const { db } = stack.services;
  async function keptAfter(hours: number) {
    const aged = sql`created_at = created_at - make_interval(hours => ${hours})`;
    await db.run(sql`update escrow_requests set ${aged}`);
    await db.run(sql`update idempotency_keys set ${aged}`);
    await sweep(stack.services);
    return db.rows(
      sql`select name from escrow_requests where escrow_id in (${open.id}, ${ended.id}) order by name`,
    );
  }

  expect(await keptAfter(30 * 24 - 1)).toHaveLength(2);
  expect((await release()).body.status).toBe('released');
  expect(await keptAfter(26)).toEqual([{ name: 'dispute' }]);
  expect((await release()).body.error.code).toBe('escrow_not_open');
});

test("both parties are warned once, by a timer, a day before a dispute's deadline", async () => {
  const { org, lock, act, sender, receiver } = await scene();
  const hooks = await subscribe(org, ['escrow.expiring']);
  const escrow = await lock();
  const { deadline } = (await act(escrow, 'dispute', { reason: 'Late' })).body;
  await advanceClock(Date.parse(deadline) / 1000 - (await stack.solana.chain.now()) - DAY - 5);

  await workflowOf(escrow).signal('wake');
  const warnings = await hooks.arrived('escrow.expiring', 2);
  await act(escrow, 'concede', { party: 'receiver' });

  expect(warnings.map(({ agent_id }) => agent_id).sort()).toEqual(
    [sender.agent_id, receiver.agent_id].sort(),
  );
  expect((await org.get('/v1/events?type=escrow.expiring')).data).toHaveLength(2);
});

test('the sweep refunds an overdue escrow by itself, while fifty senders flood its workflow with signals', async () => {
  const { lock, read, balances } = await scene();
  const escrow = await lock();
  await advanceClock(3600 + 10);
  let isFlooding = true;
  // They are turned down unread, so none makes the workflow look at the chain.
  const flood = Array.from({ length: 50 }, async () => {
    while (isFlooding)
      await workflowOf(escrow)
        .signal('release', { mistyped: true })
        .catch(() => sleep(50));
  });

  await sweepEscrows({ ...stack.services, workflows: { signalWithStart: async () => true } });
  const { status } = await read(escrow);
  isFlooding = false;
  await Promise.all(flood);

  expect([status, await balances()]).toEqual(['refunded', ['100.00', '0.00']]);
});
