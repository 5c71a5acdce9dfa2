import { ASYNC } from '../../support/api.js';
import { chainOf } from '../../support/chain.js';
import { twoAgents } from '../../support/escrow.js';
import { newOrg } from '../../support/org.js';
import { subscribe } from '../../support/receiver.js';
import { shared } from '../../support/shared.js';
import { withTemporal } from '../../support/temporal.js';
import { eventually } from '../../support/wait.js';

const chain = chainOf(shared);

async function waitingPayment(policy = {}) {
  const org = await newOrg(shared);
  const wallet = await org.newWallet({ policy: { approval_threshold: '5', ...policy } });
  const { status, payment } = await org.pay(wallet, '5');
  expect([status, payment.status]).toEqual([202, 'awaiting_approval']);
  return { org, wallet, payment, path: `/v1/payments/${payment.id}` };
}

test('a waiting payment keeps its amount reserved, and settles when approved', async () => {
  const { org, wallet, payment, path } = await waitingPayment({ daily_budget: '6' });

  expect((await org.pay(wallet, '1.01')).payment.violation.rule).toBe('daily_budget');
  expect((await org.pay(wallet, '1')).status).toBe(200);
  const approved = await org.post(`${path}/approve`, { reason: 'Expected' });

  expect(approved).toMatchObject({
    status: 'settled',
    sequence: payment.sequence,
    approval: { status: 'approved', reason: 'Expected' },
  });
  expect(await chain.balance(org.payee)).toBe(6_000_000n);
  expect((await org.send('POST', `${path}/reject`)).body.error.code).toBe('not_awaiting_approval');
});

test('a rejected payment is recorded as a violation and frees its budget', async () => {
  const { org, wallet, path } = await waitingPayment({ daily_budget: '5' });

  const rejected = await org.post(`${path}/reject`, { reason: 'Too dear' });

  expect(rejected.violation).toMatchObject({
    rule: 'approval_rejected',
    message: expect.stringContaining('Too dear'),
  });
  expect(await chain.entry(rejected.record_address)).toMatchObject({ policyPassed: false });
  expect((await org.pay(wallet, '4.99')).status).toBe(200);
});

test('a signal decides as the route does, whatever it carries, and only the first counts', async () => {
  const { org, payment, path } = await waitingPayment();

  const outcome = await withTemporal(shared, async (client) => {
    const handle = client.workflow.getHandle(payment.workflow_id);
    await handle.signal('unknown', 1);
    await handle.signal('approve', { reason: `\0\ud800${'x'.repeat(5000)}` });
    await handle.signal('reject', 42).catch(() => 'it has ended already');
    return handle.result();
  });

  expect(outcome.status).toBe('settled');
  expect((await org.get(path)).approval.reason).toHaveLength(500);
});

describe.each(['payment', 'escrow'])('under approve_by_signal: false, a waiting %s', (kind) => {
  async function waiting() {
    const org = await newOrg(shared);
    const { sender, ask } = await twoAgents(org, { approval_threshold: '5' });
    const spend = kind === 'payment' ? (await org.pay(sender, '5')).payment : (await ask()).escrow;
    await org.patch(`/v1/policies/${sender.policy_id}`, { approve_by_signal: false });
    const signal = (...signals) =>
      withTemporal(shared, async ({ workflow }) => {
        for (const [name, argument] of signals)
          await workflow.getHandle(spend.workflow_id).signal(name, argument);
      });
    return { org, signal, path: `/v1/${kind}s/${spend.id}` };
  }

  test.concurrent('drops approvals without a seal, and takes the sealed one that follows them', async () => {
    const { org, signal, path } = await waiting();
    await signal(['approve', { reason: 'Unsealed' }], ['approve', { by: 'forged' }], ['approve']);

    expect(await org.post(`${path}/approve`, { reason: 'Sealed' })).toMatchObject({
      status: kind === 'payment' ? 'settled' : 'locked',
      approval: { status: 'approved', reason: 'Sealed', decided_by: { type: 'key' } },
    });
  });

  test.concurrent('can still be rejected by a signal', async () => {
    const { org, signal, path } = await waiting();
    await signal(['approve'], ['reject']);

    expect((await eventually(async () => (await org.get(path)).violation)).rule).toBe('approval_rejected');
  });
});

test('a payment whose approval by signal was dropped still times out', async () => {
  const { org, payment, path } = await waitingPayment({
    approve_by_signal: false,
    approval_timeout_seconds: 3,
  });

  await withTemporal(shared, async ({ workflow }) => {
    const handle = workflow.getHandle(payment.workflow_id);
    await handle.signal('approve').catch(() => 'it has timed out already');
    await handle.result();
  });

  expect((await org.get(path)).violation.rule).toBe('approval_timeout');
});

test.each([
  ['a wallet frozen', 'wallet_frozen', (org, wallet) => org.post(`/v1/wallets/${wallet.id}/freeze`)],
  [
    'a policy tightened',
    'per_payment_limit',
    (org, wallet) => org.patch(`/v1/policies/${wallet.policy_id}`, { per_payment_limit: '4' }),
  ],
])('%s meanwhile stops an approved payment', async (_name, rule, change) => {
  const { org, wallet, path } = await waitingPayment();
  await change(org, wallet);

  const { status, body } = await org.send('POST', `${path}/approve`);

  expect([status, body.error.payment.violation.rule]).toEqual([403, rule]);
  expect(await org.get(`/v1/wallets/${wallet.id}`)).toMatchObject({ balance: '100.00', reserved: '0.00' });
});

test('a child waits for the record of a parent that waits for approval', async () => {
  const { org, wallet, payment, path } = await waitingPayment();
  const child = (await org.pay(wallet, '1', { parent_id: payment.id }, ASYNC)).payment;

  const parent = await org.post(`${path}/approve`);

  const address = await eventually(async () => (await org.get(`/v1/payments/${child.id}`)).record_address);
  expect((await chain.entry(address))?.parentPayment?.toBase58()).toBe(parent.record_address);
});

test('an approval that meets the timeout either settles or is blocked, and record, answer and events agree', async () => {
  const org = await newOrg(shared);
  const receiver = await subscribe(org, ['approval.requested', 'payment.settled', 'payment.blocked']);
  const wallet = await org.newWallet({ policy: { approval_threshold: '1', approval_timeout_seconds: 3 } });

  async function race(headStartMs) {
    const { payment } = await org.pay(wallet, '1');
    await eventually(() => Date.now() >= Date.parse(payment.approval.expires_at) - headStartMs);
    const { status } = await org.send('POST', `/v1/payments/${payment.id}/approve`);
    await withTemporal(shared, (client) => client.workflow.result(payment.workflow_id));
    return { status, payment: await org.get(`/v1/payments/${payment.id}`) };
  }
  const races = await Promise.all([2500, 400, 250, 150, 100, 50, 0].map(race));

  await eventually(() => receiver.events().length >= 2 * races.length);
  for (const { status, payment } of races) {
    const isSettled = status === 200;
    expect([status, payment.status, payment.violation?.rule]).toEqual(
      isSettled ? [200, 'settled', undefined] : [409, 'blocked', 'approval_timeout'],
    );
    expect(await chain.entry(payment.record_address)).toMatchObject({ policyPassed: isSettled });
    const types = receiver
      .events()
      .filter(({ data }) => data.id === payment.id)
      .map(({ type }) => type);
    expect(types).toEqual(['approval.requested', `payment.${payment.status}`]);
  }
  expect(races.at(-1)?.status).toBe(409);
  expect(await chain.balance(org.payee)).toBe(
    BigInt(races.filter(({ status }) => status === 200).length) * 1_000_000n,
  );
});

test('cancelling or terminating the workflow does not strand a waiting payment', async () => {
  const { org, payment, path } = await waitingPayment();

  await withTemporal(shared, async (client) => {
    const handle = client.workflow.getHandle(payment.workflow_id);
    await handle.cancel();
    await eventually(async () => {
      const { events } = await handle.fetchHistory();
      const asked = events.findIndex((event) => event.workflowExecutionCancelRequestedEventAttributes);
      return events.slice(asked).some((event) => event.workflowTaskCompletedEventAttributes);
    });
    await handle.terminate();
    await eventually(async () => (await handle.describe()).status.name === 'RUNNING');
  });

  expect((await org.post(`${path}/approve`)).status).toBe('settled');
  expect(await chain.balance(org.payee)).toBe(5_000_000n);
});
