import { PublicKey, SystemProgram, Transaction } from '@solana/web3.js';
import { setEth } from '../../src/dev/anvil/faucet.js';
import { sql } from '../../src/platform/db/database.js';
import { randomAddress } from '../support/api.js';
import { baseOf } from '../support/base.js';
import { chainOf } from '../support/chain.js';
import { runPurser } from '../support/cli.js';
import { twoAgents } from '../support/escrow.js';
import { beforeNextSend, ficklePayee } from '../support/give-away.js';
import { newOrg } from '../support/org.js';
import { startMppSeller, startX402Seller } from '../support/sellers.js';
import { startStack } from '../support/stack.js';
import { eventually } from '../support/wait.js';
import { newBaseAgent } from './base/agent.js';

// The tests run one after another, so that the fee payer's balance moves for one of them at a time.
const stack = await startStack({ base: true, settings: { PURSER_MIN_PRIORITY_FEE: '12345' } });
const chain = chainOf(stack);
const feePayerLamports = () => chain.connection.getBalance(stack.solana.chain.feePayer.publicKey);
const feesOf = async (org) => (await org.get('/v1/org')).fees;
const setBudget = (org, sol) => runPurser(['org', 'fee-budget', org.id, sol, '--json'], stack.env);
const product = (org, slug, pay_to = randomAddress()) =>
  org.send('POST', '/v1/products', { slug, price: '0.01', content: 'x', pay_to });

afterEach(() => stack.proxy.reset());
afterAll(() => stack.stop());

test('every fee and rent is booked, to the lamport, to the organisation that caused it', async () => {
  const [org, shop] = [await newOrg(stack), await newOrg(stack)];
  const sellers = await Promise.all([startX402Seller(stack), startMppSeller(stack, { sponsors: false })]);
  const fickle = await ficklePayee(stack);
  const start = await feePayerLamports();

  const { url } = (await product(shop, 'booked')).body;
  const { sender: wallet, lock, act } = await twoAgents(org, { per_payment_limit: '50' });
  const parent = (await org.pay(wallet, '1')).payment;
  await org.pay(wallet, '1', { parent_id: parent.id });
  await org.pay(wallet, '51');
  await act(await lock(), 'release');
  for (const endpoint of [...sellers.map(({ url }) => url), url])
    await org.post('/v1/pay', { agent_id: wallet.id, endpoint });
  await org.post(`/v1/wallets/${wallet.id}/withdraw`, { amount: '1', to: randomAddress() });
  await org.patch(`/v1/policies/${wallet.policy_id}`, {
    blocked_domains: Array.from({ length: 30 }, (_, index) => `d${index}.example`),
  });
  await eventually(async () => (await org.all('/v1/payments?status=pending')).length === 0);
  beforeNextSend(stack.proxy, fickle.giveAway);
  expect((await org.pay(wallet, '1', { to: fickle.address })).payment.status).toBe('failed');
  await org.post(`/v1/wallets/${wallet.id}/freeze`);

  const [ours, shops] = [await feesOf(org), await feesOf(shop)];
  expect(ours.total_lamports + shops.total_lamports).toBe(start - (await feePayerLamports()));
  // The shop pays for its payee's account and for the sale's fee.
  expect(shops.total_lamports - (await chain.connection.getMinimumBalanceForRentExemption(165))).toBeLessThan(
    20_000,
  );
  expect(ours).toEqual({
    by_asset: { SOL: String(ours.total_lamports / 1e9), ETH: '0', USD: '0' },
    total_lamports: ours.total_lamports,
    today_lamports: expect.any(Number),
    daily_budget_lamports: null,
  });
  expect(await (await fetch(`${stack.apiUrl}/metrics`)).text()).toContain(
    `purser_fees_lamports{org="${org.id}"} ${ours.total_lamports}\n`,
  );
  await Promise.all(sellers.map((seller) => seller.close()));
}, 180_000);

test('a request that is refused costs nothing', async () => {
  const org = await newOrg(stack);
  await product(org, 'taken');
  const { id } = (await product(org, 'second')).body;
  const before = await feePayerLamports();

  const answers = [
    await product(org, 'taken'),
    await org.send('PATCH', `/v1/products/${id}`, { slug: 'taken', pay_to: randomAddress() }),
  ];

  expect(answers.map(({ status }) => status)).toEqual([409, 409]);
  expect(await feePayerLamports()).toBe(before);
});

test('past its fee budget an organisation starts nothing, can still get its money out, and stalls no other', async () => {
  const [org, other] = [await newOrg(stack), await newOrg(stack)];
  const { sender: wallet, receiver, lock, ask, act } = await twoAgents(org, { per_payment_limit: '50' });
  const [escrow, frozen] = [await lock(), await org.newWallet()];
  const { url } = (await product(org, 'budgeted')).body;
  const buyer = await other.newWallet();
  await org.pay(wallet, '1');
  const spent = (await feesOf(org)).today_lamports;
  expect(
    JSON.parse((await setBudget(org, String((spent + 4_000_000) / 1e9))).stdout).daily_fee_budget_lamports,
  ).toBe(spent + 4_000_000);

  const racing = await Promise.all(Array.from({ length: 20 }, () => org.pay(wallet, '1')));

  expect(racing.filter(({ status }) => status === 200)).toHaveLength(3);
  await org.post(`/v1/wallets/${frozen.id}/freeze`);
  const before = await feePayerLamports();
  const refused = [
    await org.pay(wallet, '1'),
    await ask(),
    await product(org, 'another'),
    await org.send('POST', '/v1/wallets', { agent_id: 'another' }),
    await org.send('POST', `/v1/wallets/${wallet.id}/fund`, { amount: '1' }),
    await org.send('POST', `/v1/wallets/${frozen.id}/unfreeze`),
    await org.send('PATCH', `/v1/policies/${wallet.policy_id}`, { daily_budget: '1000' }),
  ];
  expect(refused.map(({ status, body }) => `${status} ${body.error.code}`)).toEqual(
    Array(7).fill('403 fee_budget_exceeded'),
  );
  expect((await org.post('/v1/policies/check', { agent_id: wallet.id, amount: '1' })).failure.code).toBe(
    'fee_budget_exceeded',
  );
  expect((await org.pay(wallet, '51')).payment).toMatchObject({ status: 'blocked', record_address: null });
  expect(await feePayerLamports()).toBe(before);

  expect((await other.post('/v1/pay', { agent_id: buyer.id, endpoint: url })).response.body).toContain(
    'fee_budget_exceeded',
  );
  expect((await other.pay(buyer, '1')).status).toBe(200);
  await org.post(`/v1/wallets/${wallet.id}/withdraw`, { amount: '1', to: randomAddress() });
  expect((await act(escrow, 'release')).body.status).toBe('released');
  await setBudget(org, '0');
  expect(
    (await org.send('POST', `/v1/wallets/${receiver.id}/withdraw`, { amount: '1' })).body.error.code,
  ).toBe('fee_budget_exceeded');
  expect((await org.post(`/v1/wallets/${receiver.id}/withdraw`, { amount: '10' })).balance).toBe('0.00');
  await setBudget(org, 'none');
  expect((await org.pay(wallet, '1')).status).toBe(200);
});

test('doctor warns when several organisations have no fee budget, and a budget that is no number is refused', async () => {
  const org = await newOrg(stack);

  expect((await runPurser(['doctor'], stack.env)).stdout).toMatch(
    /warn +Books +\d+ organisations have no fee budget/,
  );
  for (const sol of ['0,05', '1e9', '0.0000000001', '']) {
    expect(await setBudget(org, sol)).toMatchObject({
      code: 1,
      stderr: expect.stringContaining('as in 0.05'),
    });
  }
});

/** Resolves once every chore that runs each second has made a whole run. */
async function afterChores() {
  const runs = () =>
    stack.services.db.rows(
      sql`select name, ended_at from chores where name ~ 'reserve|deposits' order by name`,
    );
  for (const _ of ['the run under way', 'the next']) {
    const before = await runs();
    await eventually(async () =>
      (await runs()).every(({ ended_at }, index) => ended_at > before[index].ended_at),
    );
  }
}

async function leaveFeePayer(lamports: number) {
  const { publicKey, sign } = stack.solana.chain.feePayer;
  const transaction = new Transaction({
    feePayer: publicKey,
    ...(await chain.connection.getLatestBlockhash()),
  });
  const surplus = (await feePayerLamports()) - lamports - 5000;
  transaction.add(
    SystemProgram.transfer({
      fromPubkey: publicKey,
      toPubkey: new PublicKey(randomAddress()),
      lamports: surplus,
    }),
  );
  transaction.addSignature(publicKey, sign(transaction.serializeMessage()));
  await chain.connection.sendRawTransaction(transaction.serialize());
}

test("a payment's gas on Base is booked by the time that the payment is answered", async () => {
  const { org, payOnBase } = await newBaseAgent(stack);
  const { payment } = await payOnBase('1');
  const { count } = await stack.services.db.one(
    sql`select count(*)::int from postings where kind = 'fee' and subject_id = ${payment.id} and from_owner = ${org.id}`,
  );

  expect(count).toBe(1);
});

describe('with no fee budget set, an organisation that pays a millionth in a loop', () => {
  const { address: relayer } = stack.onBase.chain.relayer;
  const refill = () => chain.connection.requestAirdrop(stack.solana.chain.feePayer.publicKey, 10e9);
  afterEach(() => Promise.all([refill(), setEth(stack.baseRpcUrl, relayer, 10n ** 18n)]));

  /** Pays, five at once, until one is refused or `isSafe` fails. Returns the refusal. */
  async function loop(pay, isSafe) {
    for (;;) {
      const answers = await Promise.all(Array.from({ length: 5 }, () => pay('0.000001')));
      await isSafe();
      const refused = answers.find(({ status }) => status !== 200);
      if (refused) return refused.body.error;
    }
  }
  const concernsOf = async ({ org }) => (await org.get('/v1/overview')).attention.map(({ kind }) => kind);

  test("leaves the others their part of the fee payer's reserve, until it is topped up", async () => {
    const [greedy, other] = [await newBaseAgent(stack), await newBaseAgent(stack)];
    await leaveFeePayer(110_000_000);
    await afterChores();

    const refusal = await loop(greedy.pay, async () =>
      expect(await feePayerLamports()).toBeGreaterThan(45_000_000),
    );
    await afterChores();

    expect(refusal).toMatchObject({
      code: 'fee_budget_exceeded',
      message: expect.stringContaining('its share'),
    });
    expect((await greedy.pay('1')).status).toBe(403);
    expect((await other.pay('1')).status).toBe(200);
    expect((await greedy.payOnBase('1')).status).toBe(200);
    expect(await concernsOf(greedy)).toEqual(expect.arrayContaining(['fee_share_used', 'low_fee_payer']));
    expect(await concernsOf(other)).not.toContain('fee_share_used');
    expect((await runPurser(['doctor'], stack.env)).stdout).toContain(
      `${greedy.org.id} has used its share of the fee payer's reserve`,
    );
    await refill();
    await afterChores();
    expect((await greedy.pay('1')).status).toBe(200);
  });

  test("leaves them their part of the relayer's too", async () => {
    const [greedy, other] = [await newBaseAgent(stack), await newBaseAgent(stack)];
    await setEth(stack.baseRpcUrl, relayer, 10n ** 15n);
    await afterChores();

    const refusal = await loop(greedy.payOnBase, async () =>
      expect(await baseOf(stack).client.getBalance({ address: relayer })).toBeGreaterThan(4n * 10n ** 14n),
    );

    expect(refusal).toMatchObject({
      code: 'fee_budget_exceeded',
      message: expect.stringContaining('on Base'),
    });
    expect((await other.payOnBase('1')).status).toBe(200);
    expect((await greedy.pay('1')).status).toBe(200);
  });
});
