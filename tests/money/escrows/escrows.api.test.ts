import { chainOf } from '../../support/chain.js';
import { PROOF, PROOF_HASH, twoAgents } from '../../support/escrow.js';
import { newOrg } from '../../support/org.js';
import { subscribe } from '../../support/receiver.js';
import { shared } from '../../support/shared.js';
import { hasSetTimer, historyText, withTemporal } from '../../support/temporal.js';
import { eventually } from '../../support/wait.js';

const chain = chainOf(shared);

async function scene(policy?: object) {
  const org = await newOrg(shared);
  return { org, ...(await twoAgents(org, policy)) };
}

test('the sender locks funds and releases them, and the chain, the books and the webhooks agree', async () => {
  const { org, sender, receiver, lock, act, balances } = await scene();
  const hook = await subscribe(org, ['escrow.created', 'escrow.released']);

  const escrow = await lock({ amount: '4.02', description: 'A report' });
  expect(escrow).toMatchObject({ status: 'locked', amount: '4.02', record_address: null, sequence: 1 });
  expect(await chain.entry(escrow.address)).toMatchObject({
    kind: 'escrow',
    reference: escrow.id,
    deadline: Date.parse(escrow.deadline) / 1000,
  });
  expect(await balances()).toEqual(['95.98', '0.00']);

  const { body: released } = await act(escrow, 'release', {}, await org.asAgent(sender));
  expect(released).toMatchObject({ status: 'released', record_address: escrow.address });
  expect(await chain.entry(escrow.address)).toMatchObject({ outcome: 'settled', amountUsdc: 4_020_000n });
  expect(await chain.balance(receiver.address)).toBe(4_020_000n);
  expect(await balances()).toEqual(['95.98', '4.02']);
  await hook.arrived('escrow.released');
  expect(hook.events().map(({ data }) => data)).toEqual([escrow, released]);

  const again = await act(escrow, 'release');
  expect([again.status, again.body.error.code]).toEqual([409, 'escrow_not_open']);
});

test('the receiver releases only with the right proof, which stays out of the history', async () => {
  const { org, receiver, lock, act } = await scene();
  const [escrow, unprovable, asReceiver] = await Promise.all([
    lock({ proof_hash: PROOF_HASH.toUpperCase() }),
    lock(),
    org.asAgent(receiver),
  ]);

  expect((await act(escrow, 'release', {}, asReceiver)).status).toBe(403);
  expect((await act(escrow, 'release', { proof: null }, asReceiver)).status).toBe(403);
  for (const [target, proof] of [
    [escrow, 'a guess'],
    [escrow, ''],
    [unprovable, PROOF],
  ]) {
    const { status, body } = await act(target, 'release', { proof }, asReceiver);
    expect([status, body.error.code, body.error.escrow.status]).toEqual([403, 'invalid_proof', 'locked']);
  }
  // A release during the workflow's first task makes Temporal repeat that task, whose steps then find the work done.
  await withTemporal(shared, ({ workflow }) =>
    eventually(() => hasSetTimer(workflow.getHandle(escrow.workflow_id))),
  );
  expect((await act(escrow, 'release', { proof: PROOF }, asReceiver)).body.status).toBe('released');

  // The API responds before the workflow's task has ended, and so before its steps are in the history.
  const history = await withTemporal(shared, async (client) => {
    await client.workflow.getHandle(escrow.workflow_id).result();
    return historyText(client, escrow.workflow_id);
  });
  expect(history).toContain('actOnEscrowRequest');
  expect(history).not.toContain(PROOF);
});

test.each([
  ['release', 'released', ['90.00', '10.00'], '10.00'],
  ['refund', 'refunded', ['100.00', '0.00'], '0.00'],
])('a dispute holds the funds until an admin resolves it by %s', async (outcome, status, expected, spent) => {
  const { org, sender, receiver, lock, act, balances, eventsOf } = await scene();
  const [escrow, asReceiver] = await Promise.all([lock(), org.asAgent(receiver)]);
  expect((await act(escrow, 'resolve', { outcome })).body.error.code).toBe('escrow_not_disputed');

  const { body: disputed } = await act(escrow, 'dispute', { reason: 'Not paid' }, asReceiver);
  expect(disputed).toMatchObject({ status: 'disputed', dispute_reason: 'Not paid' });
  expect((await act(escrow, 'release')).body.error.code).toBe('escrow_disputed');
  expect((await act(escrow, 'resolve', { outcome }, asReceiver)).status).toBe(403);

  expect((await act(escrow, 'resolve', { outcome })).body.status).toBe(status);
  expect(await balances()).toEqual(expected);
  expect((await org.get(`/v1/wallets/${sender.id}`)).daily_spend).toBe(spent);
  expect(await eventsOf(escrow)).toEqual(['escrow.created', 'escrow.disputed', `escrow.${status}`]);
});

test('both parties see an escrow, and neither another agent nor another organisation does', async () => {
  const { org, sender, receiver, terms, lock, act } = await scene();
  const [escrow, third, other] = await Promise.all([
    lock(),
    org.newWallet({ funds: null }),
    newOrg(shared, 0n),
  ]);

  for (const party of [sender, receiver]) {
    const client = await org.asAgent(party);
    expect(await client.all('/v1/escrows')).toEqual([escrow]);
    expect(await client.get(`/v1/escrows/${escrow.id}`)).toEqual(escrow);
  }
  expect(await org.all('/v1/escrows?status=released')).toEqual([]);
  const asThird = await org.asAgent(third);
  for (const stranger of [asThird, other]) {
    expect(await stranger.all('/v1/escrows')).toEqual([]);
    expect((await act(escrow, 'release', {}, stranger)).status).toBe(404);
    expect((await act(escrow, 'dispute', { reason: 'Mine' }, stranger)).status).toBe(404);
  }
  expect((await asThird.send('POST', '/v1/escrows', terms)).status).toBe(403);
  await other.newWallet({ agent_id: 'outsider', funds: null });
  expect((await org.send('POST', '/v1/escrows', { ...terms, to_agent_id: 'outsider' })).status).toBe(404);
});

test('bad input is refused by its field', async () => {
  const { sender, ask, lock, act } = await scene();
  const escrow = await lock();
  const answers = {
    to_agent_id: ask({ to_agent_id: sender.id }),
    amount: ask({ amount: '0' }),
    timeout_seconds: ask({ timeout_seconds: 0 }),
    proof_hash: ask({ proof_hash: 'abc' }),
    timeout: ask({ timeout: 5 }),
    proof: act(escrow, 'release', { proof: '😊'.repeat(129) }),
    reason: act(escrow, 'dispute', { reason: ' ' }),
    outcome: act(escrow, 'resolve', { outcome: 'split' }),
  };
  for (const [field, answer] of Object.entries(answers)) {
    const { status, body } = await answer;
    expect([status, body.error.message]).toEqual([400, expect.stringContaining(field)]);
  }
});

test('raced requests under one Idempotency-Key lock once and release once', async () => {
  const { org, ask, balances } = await scene();
  const race = (send) => Promise.all(Array.from({ length: 4 }, send));

  const created = await race(() => ask({}, { 'idempotency-key': 'lock' }));
  expect(new Set(created.map(({ escrow }) => escrow.id)).size).toBe(1);
  const path = `/v1/escrows/${created[0].escrow.id}/release`;
  const released = await race(() => org.post(path, {}, { 'idempotency-key': 'release' }));
  expect(released.map(({ status }) => status)).toEqual(Array(4).fill('released'));
  expect(await balances()).toEqual(['90.00', '10.00']);
});

test('an escrow gets round no rule of the policy', async () => {
  const { org, sender, ask, lock, eventsOf } = await scene({ per_payment_limit: '10', daily_budget: '15' });
  const change = (fields) => org.patch(`/v1/policies/${sender.policy_id}`, fields);

  const large = await ask({ amount: '11' });
  expect([large.status, large.escrow.violation.rule]).toEqual([403, 'per_payment_limit']);
  expect(await chain.entry(large.escrow.record_address)).toMatchObject({ policyPassed: false });
  expect(await eventsOf(large.escrow)).toEqual(['payment.blocked']);

  await lock();
  expect((await ask({ amount: '6' })).escrow.violation.rule).toBe('daily_budget');
  expect((await org.pay(sender, '6')).payment.violation.rule).toBe('daily_budget');

  await change({ rate_limit: { calls: 1, window_seconds: 3600 } });
  const hasty = await ask({ amount: '1' });
  expect([hasty.status, await eventsOf(hasty.escrow)]).toEqual([429, ['payment.rate_limited']]);

  await change({ allowed_domains: ['api.example.com'] });
  expect((await ask({ amount: '1' })).body.error.message).toContain('an escrow has no domain');
  await org.post(`/v1/wallets/${sender.id}/freeze`);
  expect((await ask({ amount: '1' })).body.error.code).toBe('wallet_frozen');
  expect(await chain.balance(sender.address)).toBe(90_000_000n);
});

test('an escrow above the balance fails and reserves nothing', async () => {
  const { org, sender, ask } = await scene();
  const { status, escrow } = await ask({ amount: '100.01' });
  expect([status, escrow.status, escrow.failure.code]).toEqual([422, 'failed', 'insufficient_funds']);
  expect((await org.get('/v1/events?type=payment.failed')).data).toMatchObject([{ data: { id: escrow.id } }]);
  expect(await org.get(`/v1/wallets/${sender.id}`)).toMatchObject({ balance: '100.00', reserved: '0.00' });
});

test('at the approval threshold an escrow waits for an admin, and a freeze meanwhile still stops it', async () => {
  const { org, sender, ask, act, eventsOf } = await scene({ approval_threshold: '10' });
  const [approved, rejected, frozen] = await Promise.all([ask(), ask(), ask()]);
  expect([approved.status, approved.escrow.status]).toEqual([202, 'awaiting_approval']);
  expect((await org.get(`/v1/wallets/${sender.id}`)).reserved).toBe('30.00');
  expect((await act(approved.escrow, 'release')).status).toBe(409);
  expect((await act(approved.escrow, 'approve', {}, await org.asAgent(sender))).status).toBe(403);

  expect((await act(approved.escrow, 'approve')).body.status).toBe('locked');
  expect((await act(rejected.escrow, 'reject', { reason: 'No' })).body.violation.rule).toBe(
    'approval_rejected',
  );
  await org.post(`/v1/wallets/${sender.id}/freeze`);
  expect((await act(frozen.escrow, 'approve')).body.error.code).toBe('wallet_frozen');

  expect(await eventsOf(approved.escrow)).toEqual(['approval.requested', 'escrow.created']);
  expect(await eventsOf(rejected.escrow)).toEqual(['approval.requested', 'payment.blocked']);
  expect(await org.get(`/v1/wallets/${sender.id}`)).toMatchObject({ balance: '90.00', reserved: '0.00' });
});
