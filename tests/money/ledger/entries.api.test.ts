import { randomAddress } from '../../support/api.js';
import { newOrg } from '../../support/org.js';
import { newPayee } from '../../support/sellers.js';
import { shared } from '../../support/shared.js';
import { eventually } from '../../support/wait.js';
import { newCompact } from './compact.js';

test('a wallet keeps records unless it or its organisation says otherwise', async () => {
  const org = await newOrg(shared);
  expect(await org.newWallet({ funds: null })).toMatchObject({
    ledger: 'records',
    float: '5.00',
    ledger_address: null,
  });

  expect((await org.patch('/v1/org', { default_ledger: 'compact' })).default_ledger).toBe('compact');

  expect(await org.newWallet({ funds: null })).toMatchObject({
    ledger: 'compact',
    ledger_address: expect.any(String),
  });
  expect((await org.newWallet({ funds: null, ledger: 'records' })).ledger).toBe('records');
});

test('a small direct payment moves in the transaction that appends its entry, and has no record', async () => {
  const agent = await newCompact(shared);
  const to = await newPayee(shared);

  const { status, payment } = await agent.pay('0.002', { to, endpoint: 'https://api.example.com/a' });

  expect(status).toBe(200);
  expect(payment).toMatchObject({ status: 'settled', sequence: null, record_address: null });
  expect(payment.ledger_entry).toEqual({ index: 0, signature: payment.signature });
  expect(await agent.chain.balance(to)).toBe(2000n);
  const { meta } = await agent.chain.connection.getTransaction(payment.signature, {
    maxSupportedTransactionVersion: 0,
  });
  expect(meta.preBalances[0] - meta.postBalances[0]).toBeLessThanOrEqual(11_000);
  expect((await agent.proof(payment)).entry).toMatchObject({
    payment_id: payment.id,
    amount: '0.002',
    to,
    outcome: 'settled',
  });
  expect(await agent.eventsOf(payment, 'payment.settled')).toEqual(['payment.pending', 'payment.settled']);
  expect(agent.hooks.events().find(({ type }) => type === 'payment.settled').data).toEqual(payment);
  await agent.expectBooks('19.998', '0.002');
});

test('from the high-value threshold up a payment has a record, and no proof', async () => {
  const agent = await newCompact(shared, { policy: { high_value_threshold: '1' } });

  const [small, large] = [(await agent.pay('0.999999')).payment, (await agent.pay('1')).payment];

  expect(small.record_address).toBeNull();
  expect(large).toMatchObject({ sequence: 1, ledger_entry: null });
  expect((await agent.chain.entry(large.record_address)).amountUsdc).toBe(1_000_000n);
  const { status, body } = await agent.org.send('GET', `/v1/payments/${large.id}/proof`);
  expect([status, body.error.code]).toEqual([409, 'not_appended']);
  expect(body.error.message).toContain(large.record_address);
  await agent.expectBooks('18.000001', '1.999999');
});

test('violations are entries, past any hourly cap', async () => {
  const agent = await newCompact(shared, { policy: { per_payment_limit: '1' } });

  const refused = await Promise.all(Array.from({ length: 70 }, () => agent.pay('2')));

  expect(new Set(refused.map(({ status }) => status))).toEqual(new Set([403]));
  const appended = await Promise.all(refused.map(({ payment }) => agent.appended(payment)));
  expect(appended.map(({ ledger_entry }) => ledger_entry.index).sort((a, b) => a - b)).toEqual([
    ...Array(70).keys(),
  ]);
  expect((await agent.proof(appended[69])).entry).toMatchObject({ outcome: 'violation', amount: '2.00' });
  expect(await agent.ledger()).toMatchObject({ entryCount: 70n, totalPaid: 0n });
});

test('every cent of the balance can be paid or withdrawn, also what is in the float', async () => {
  const agent = await newCompact(shared, { funds: '4', policy: { high_value_threshold: '1' } });
  expect(await agent.float()).toBe(4_000_000n);

  expect((await agent.pay('0.5')).status).toBe(200);
  expect((await agent.pay('3')).payment.record_address).not.toBeNull();
  await agent.org.post(`/v1/wallets/${agent.wallet.id}/withdraw`, { amount: '0.5' });

  expect(await agent.chain.balance(agent.org.payee)).toBe(3_500_000n);
  await agent.expectBooks('0.00', '3.50');
});

test('freezing, a smaller float and a change to records each return the float', async () => {
  const agent = await newCompact(shared);
  expect(await agent.float()).toBe(5_000_000n);

  await agent.org.post(`/v1/wallets/${agent.wallet.id}/freeze`);
  expect(await agent.float()).toBe(0n);
  await agent.org.post(`/v1/wallets/${agent.wallet.id}/unfreeze`);
  expect(await agent.float()).toBe(5_000_000n);
  await agent.change({ float: '2' });
  expect(await agent.ledger()).toMatchObject({ floatLimit: 2_000_000n, outstanding: 2_000_000n });
  await agent.change({ ledger: 'records' });

  expect(await agent.float()).toBe(0n);
  expect((await agent.pay('0.01')).payment).toMatchObject({ sequence: 1, ledger_entry: null });
  await agent.expectBooks('19.99', '0.01');
});

test('an approved payment gets its entry, and a rejected one an entry for its violation', async () => {
  const agent = await newCompact(shared, { policy: { approval_threshold: '1' } });
  const [first, second] = [(await agent.pay('2')).payment, (await agent.pay('3')).payment];
  expect((await agent.org.send('GET', `/v1/payments/${first.id}/proof`)).body.error.code).toBe(
    'not_appended',
  );

  const approved = await agent.org.post(`/v1/payments/${first.id}/approve`);
  await agent.org.post(`/v1/payments/${second.id}/reject`);

  expect(approved).toMatchObject({ status: 'settled', record_address: null, ledger_entry: { index: 0 } });
  expect((await agent.proof(await agent.appended(second))).entry.outcome).toBe('violation');
  await agent.expectBooks('18.00', '2.00');
});

test("a child's entry names its parent, and a child with a record gets an entry for the link", async () => {
  const agent = await newCompact(shared, { policy: { high_value_threshold: '1' } });
  const plain = await agent.org.newWallet();
  const { payment: parent } = await agent.pay('0.1');

  const children = [
    await agent.pay('0.2', { parent_id: parent.id }),
    await agent.pay('2', { parent_id: parent.id }),
    await agent.org.pay(plain, '0.3', { parent_id: parent.id }),
  ].map(({ payment }) => payment);

  const entries = await Promise.all(
    children.map(async (child) => (await agent.proof(await agent.appended(child))).entry),
  );
  expect(entries.map(({ outcome, parent_id }) => [outcome, parent_id])).toEqual([
    ['settled', parent.id],
    ['link', parent.id],
    ['link', parent.id],
  ]);
  expect((await agent.chain.entry(children[1].record_address)).parentPayment).toBeNull();
  expect((await agent.org.get(`/v1/payments/${parent.id}/tree`)).total).toBe('2.60');
  await agent.expectBooks('17.70', '2.30');
});

test('entries count against sessions, the rate limit and the thresholds', async () => {
  const agent = await newCompact(shared, {
    policy: { daily_budget: '4', rate_limit: { calls: 3, window_seconds: 3600 } },
  });
  const session = await agent.org.post('/v1/sessions', {
    agent_id: agent.wallet.agent_id,
    budget: '2',
    ttl_seconds: 600,
  });

  for (const more of [{ session_id: session.id }, { session_id: session.id }, {}])
    expect((await agent.pay('1', more)).status).toBe(200);

  expect((await agent.pay('0.01')).payment.violation.rule).toBe('rate_limit');
  expect(await agent.org.get(`/v1/sessions/${session.id}`)).toMatchObject({
    spent: '2.00',
    end_reason: 'budget_used',
  });
  await eventually(() => agent.hooks.events().some(({ type }) => type === 'payment.rate_limited'));
  const thresholds = agent.hooks.events().filter(({ type }) => type === 'budget.threshold');
  expect(thresholds.map(({ data }) => [data.threshold_pct, data.current_spend])).toEqual([
    [50, '2.00'],
    [75, '3.00'],
  ]);
});

test("the float's key is refused as a payee of its own wallet", async () => {
  const agent = await newCompact(shared);
  const to = (await agent.ledger()).spender.toBase58();

  const answers = [
    await agent.pay('1', { to }),
    await agent.org.send('POST', `/v1/wallets/${agent.wallet.id}/withdraw`, { amount: '1', to }),
  ];

  expect(answers.map(({ body }) => body.error.message)).toEqual(
    Array(2).fill("to: is the wallet's own address"),
  );
  expect((await agent.pay('1', { to: randomAddress() })).status).toBe(200);
});
