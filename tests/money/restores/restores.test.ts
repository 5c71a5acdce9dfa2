import { mintUsdc } from '../../../src/dev/chain/faucet.js';
import { ASYNC, randomAddress } from '../../support/api.js';
import { differencesOf } from '../../support/audit.js';
import { chainOf } from '../../support/chain.js';
import { runPurser } from '../../support/cli.js';
import { newOrg } from '../../support/org.js';
import { subscribe } from '../../support/receiver.js';
import { startRestorableStack } from '../../support/restore.js';
import { startX402Seller } from '../../support/sellers.js';
import { eventually } from '../../support/wait.js';

const keyed = (key) => ({ 'idempotency-key': key });
const purser = await startRestorableStack();
const chain = chainOf(purser.stack);
const run = (...args) => runPurser(args, purser.stack.env);
const differences = (org) => differencesOf(purser.stack.services, org);
const statusOf = async (org, { id }) =>
  (await org.get(`/v1/${id.startsWith('esc') ? 'escrows' : 'payments'}/${id}`)).status;
const reaches = (org, subject, status) => eventually(async () => (await statusOf(org, subject)) === status);

afterAll(() => purser.stop());

/** What the API says of an organisation's money, without what the chain does not hold. */
async function moneyOf(org) {
  const pick = (items, ...names) =>
    items.map((item) => Object.fromEntries(names.map((name) => [name, item[name]])));
  const wallets = await org.all('/v1/wallets');
  const transfers = await Promise.all(wallets.map(({ id }) => org.all(`/v1/wallets/${id}/transfers`)));
  return {
    wallets: pick(wallets, 'id', 'address', 'status', 'balance', 'reserved', 'daily_spend'),
    payments: pick(
      await org.all('/v1/payments'),
      'id',
      'status',
      'amount',
      'sequence',
      'record_address',
      'parent_id',
      'signature',
    ),
    escrows: pick(
      await org.all('/v1/escrows'),
      'id',
      'status',
      'amount',
      'to_wallet_id',
      'signature',
      'deadline',
    ).map((escrow) => (escrow.status === 'locked' ? escrow : { ...escrow, deadline: null })),
    transfers: pick(transfers.flat(), 'id', 'kind', 'amount', 'to', 'status', 'signature'),
    deposits: pick(await org.all('/v1/deposits'), 'wallet_id', 'amount', 'signature').sort((a, b) =>
      a.signature.localeCompare(b.signature),
    ),
  };
}

describe.each([
  ['Postgres and Temporal', ['postgres', 'temporal']],
  ['Postgres alone', ['postgres']],
])('after restoring %s', (_name, parts) => {
  // The tests are one story.
  let org;
  let before;
  const made = {};
  const to = randomAddress();

  beforeAll(async () => {
    org = await newOrg(purser.stack);
    const policy = { approval_threshold: '20', daily_budget: '70', per_payment_limit: '50' };
    const [wallet, other] = [await org.newWallet({ policy }), await org.newWallet()];
    const escrow = (fields) =>
      org.post('/v1/escrows', {
        agent_id: wallet.id,
        to_agent_id: other.id,
        timeout_seconds: 3600,
        ...fields,
      });
    const parent = (await org.pay(wallet, '30', { to })).payment;
    const child = (await org.pay(wallet, '4', { to, parent_id: parent.id }, ASYNC)).payment;
    const rejected = (await org.pay(wallet, '20', { to })).payment;
    const early = await escrow({ amount: '2' });
    await eventually(async () => (await org.all('/v1/deposits')).length === 1);
    await purser.backUp();

    org = purser.client(org);
    await org.post(`/v1/payments/${rejected.id}/reject`);
    const paid = (await org.pay(wallet, '7', { to }, keyed('seven'))).payment;
    await org.post(`/v1/payments/${parent.id}/approve`);
    await reaches(org, child, 'settled');
    await org.pay(wallet, '51', { to });
    await org.pay(other, '1', { to: wallet.address, parent_id: paid.id });
    await org.post(`/v1/escrows/${early.id}/release`);
    await org.post(`/v1/escrows/${(await escrow({ amount: '3' })).id}/release`);
    const open = await escrow({ amount: '5' });
    const seller = await startX402Seller(purser.stack);
    await reaches(
      org,
      (await org.post('/v1/pay', { agent_id: wallet.id, endpoint: seller.url })).payment,
      'settled',
    );
    await seller.close();
    const withdrawn = await org.post(`/v1/wallets/${other.id}/withdraw`, { amount: '9', to }, keyed('nine'));
    await org.post(`/v1/wallets/${wallet.id}/fund`, { amount: '11' });
    await org.post(`/v1/wallets/${wallet.id}/withdraw`, { amount: '6' });
    const late = await org.newWallet({ agent_id: 'late', funds: '8' });
    await org.pay(late, '0.5', { to });
    await mintUsdc(purser.stack.rpcUrl, late.address, 250_000n);
    await org.patch(`/v1/policies/${wallet.policy_id}`, { daily_budget: '60' });
    await org.post(`/v1/wallets/${other.id}/freeze`);
    await eventually(async () => (await org.all('/v1/deposits')).length === 3);
    before = await moneyOf(org);
    Object.assign(made, { wallet, other, parent, child, paid, open, withdrawn });

    await purser.restore(parts);
    org = purser.client(org);
  }, 180_000);

  test('the wallet stops by itself, and the error, the metric, doctor and the audit say so', async () => {
    const answers = [
      await org.send('POST', `/v1/payments/${made.parent.id}/approve`),
      await org.send('POST', `/v1/payments/${made.child.id}/cancel`),
      await org.pay(made.wallet, '7', { to }, keyed('seven')),
      await org.send('POST', `/v1/wallets/${made.other.id}/withdraw`, { amount: '9', to }, keyed('nine')),
    ];

    for (const { status, body } of answers) {
      expect([status, body.error.code]).toEqual([409, 'reconcile_required']);
      expect(body.error.message).toContain('purser reconcile --apply');
    }
    expect(await (await fetch(`${org.apiUrl}/metrics`)).text()).toContain(
      'purser_wallets_awaiting_reconcile 2\n',
    );
    expect((await run('doctor')).stdout).toMatch(/FAIL +Books .* 2 wallet.*purser reconcile --apply/);
    expect(await differences(org)).toContainEqual(
      expect.objectContaining({ id: made.parent.id, field: 'status' }),
    );
    expect(await chain.balance(to)).toBe(50_500_000n);
  });

  test('reconcile prints what it would change, and changes nothing', async () => {
    const stored = await moneyOf(org);

    const { code, stdout } = await run('reconcile', '--org', org.id);

    expect(code).toBe(0);
    expect(stdout).toContain(`payment ${made.child.id}: finish it`);
    expect(stdout).toContain(`payment ${made.paid.id}: take it in`);
    expect(stdout).toContain(`transfer ${made.withdrawn.transfer.id}: take it in`);
    expect(await moneyOf(org)).toEqual(stored);
  });

  test('with --apply it brings back all that the chain has, sends nothing, and then finds nothing more', async () => {
    const receiver = await subscribe(org, ['payment.settled']);
    const sent = purser.stack.proxy.calls.sendTransaction;

    expect(await run('reconcile', '--apply', '--org', org.id)).toMatchObject({ code: 0, stderr: '' });

    // Requests that were refused a moment ago may have left rows of their own.
    const after = await moneyOf(org);
    const withoutFailed = (items) => items.filter(({ status }) => status !== 'failed');
    expect({
      ...after,
      payments: withoutFailed(after.payments),
      transfers: withoutFailed(after.transfers),
    }).toEqual(before);
    expect(await differences(org)).toEqual([]);
    expect(JSON.parse((await run('reconcile', '--apply', '--json', '--org', org.id)).stdout).changes).toEqual(
      [],
    );
    expect(purser.stack.proxy.calls.sendTransaction).toBe(sent);
    expect((await receiver.arrived('payment.settled', 6)).map(({ data }) => data.id)).toContain(
      made.child.id,
    );
  });

  test('a repeat under a forgotten Idempotency-Key gets the first answer, and the budget counts all that was paid', async () => {
    expect((await org.pay(made.wallet, '7', { to }, keyed('seven'))).payment).toMatchObject({
      id: made.paid.id,
      status: 'settled',
    });
    expect((await org.pay(made.wallet, '8', { to }, keyed('seven'))).body.error.code).toBe(
      'idempotency_conflict',
    );
    const repeated = await org.post(
      `/v1/wallets/${made.other.id}/withdraw`,
      { amount: '9', to },
      keyed('nine'),
    );
    expect(repeated.transfer.id).toBe(made.withdrawn.transfer.id);
    expect(await chain.balance(to)).toBe(50_500_000n);

    // 51.01 is spent of the 60.00 that the forgotten policy allows.
    expect((await org.pay(made.wallet, '9', { to })).payment.violation.rule).toBe('daily_budget');
    expect((await org.pay(made.wallet, '8.99', { to })).payment.status).toBe('settled');
    expect((await org.post(`/v1/escrows/${made.open.id}/release`)).status).toBe('released');
    await eventually(async () => {
      const query = 'ExecutionStatus = "Running" and WorkflowType in ("payment", "paidCall", "escrow")';
      return (await purser.stack.services.workflows.client.workflow.count(query)).count === 0;
    });
    expect(await differences(org)).toEqual([]);
  });
});

test.each([
  ['has gone back in time', [['temporal']]],
  ['is lost', [[], { lose: ['temporal'] }]],
])('when Temporal %s, nothing is paid twice and nothing waits for ever', async (_name, restore) => {
  let org = await newOrg(purser.stack);
  const to = randomAddress();
  const [wallet, other] = [
    await org.newWallet({ policy: { approval_threshold: '5' } }),
    await org.newWallet(),
  ];
  const first = (await org.pay(wallet, '5', { to })).payment;
  await purser.backUp();
  org = purser.client(org);
  await org.post(`/v1/payments/${first.id}/approve`);
  const parent = (await org.pay(wallet, '6', { to })).payment;
  const child = (await org.pay(wallet, '1', { to, parent_id: parent.id }, ASYNC)).payment;
  const escrow = await org.post('/v1/escrows', {
    agent_id: wallet.id,
    to_agent_id: other.id,
    amount: '2',
    timeout_seconds: 4,
  });
  await org.post('/v1/sessions', { agent_id: wallet.id, budget: '1', ttl_seconds: 4 });

  await purser.restore(...restore);
  org = purser.client(org);

  expect((await org.post(`/v1/payments/${parent.id}/approve`)).status).toBe('settled');
  await Promise.all([reaches(org, child, 'settled'), reaches(org, escrow, 'refunded')]);
  await eventually(async () => (await org.all('/v1/events?type=session.expired')).length === 1);
  expect(await chain.balance(to)).toBe(12_000_000n);
  expect(await differences(org)).toEqual([]);
});
