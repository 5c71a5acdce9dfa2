import { usdc } from '../../../src/contracts/amount.js';
import { newId } from '../../../src/contracts/ids.js';
import { mintUsdcAt } from '../../../src/dev/anvil/faucet.js';
import { answerOf } from '../../../src/dev/anvil/rpc.js';
import { sql } from '../../../src/platform/db/database.js';
import { differencesOf } from '../../support/audit.js';
import { randomBaseAddress } from '../../support/base.js';
import { startUptoSeller } from '../../support/base-sellers.js';
import { runPurser } from '../../support/cli.js';
import { reconcile } from '../../support/product/money.js';
import { nonceOf, walletKey } from '../../support/product/networks.js';
import { startStack } from '../../support/stack.js';
import { callTempoToken, onTempo, startTempoSeller, tempoOf } from '../../support/tempo.js';
import { eventually } from '../../support/wait.js';
import { expectCleanAudit } from '../base/agent.js';
import { newTempoAgent } from './agent.js';

const stack = await startStack({ base: true, tempo: true });
const { services } = stack;
afterAll(() => stack.stop());

const relayerBalance = () => tempoOf(stack).balance(stack.onTempo.chain.relayer.address);

test.each([true, false])('ten purchases at once are each paid once; sponsored: %s', async (isSponsored) => {
  const [agent, seller] = await Promise.all([newTempoAgent(stack), startTempoSeller(stack, { isSponsored })]);
  const feesOf = async () => usdc((await agent.org.get('/v1/org')).fees.by_asset.USD);
  const [relayerBefore, feesBefore] = [await relayerBalance(), await feesOf()];

  const calls = await Promise.all(Array.from({ length: 10 }, () => agent.buy(seller.url)));

  expect(calls.map(({ response }) => response.status)).toEqual(Array(10).fill(200));
  const payments = await Promise.all(calls.map(({ payment }) => agent.appended(payment)));
  expect(payments).toMatchObject(
    Array(10).fill({ status: 'settled', network: 'tempo', protocol: 'mpp', amount: '0.25' }),
  );
  expect(new Set(payments.map(({ signature }) => signature)).size).toBe(10);
  expect((await agent.proof(payments[0])).entry.network).toBe('eip155:42431');
  expect(await agent.tempo.balance(seller.payTo)).toBe(2_500_000n);
  await agent.expectTempo('17.50');
  const cost = relayerBefore - (await relayerBalance());
  expect([cost === 0n, (await feesOf()) - feesBefore]).toEqual([isSponsored, cost]);
  await expectCleanAudit(services, agent);
  await seller.close();
});

test('the proxy and a credential pay on Tempo too, and two credentials for one challenge are two transfers', async () => {
  const [agent, seller] = await Promise.all([newTempoAgent(stack), startTempoSeller(stack)]);
  const challenge = { headers: Object.fromEntries((await fetch(seller.url)).headers) };
  const issue = () => agent.client.post('/v1/credentials', { endpoint: seller.url, challenge });

  expect((await agent.call(seller.url)).status).toBe(200);
  for (const { headers } of [await issue(), await issue()])
    expect((await fetch(seller.url, { headers })).status).toBe(200);

  await agent.expectTempo('19.25');
  await expectCleanAudit(services, agent);
});

test('a deposit is credited once, and payments, batches and withdrawals name the network', async () => {
  const agent = await newTempoAgent(stack, { ledger: 'compact' });
  const { org, wallet, payee: to } = agent;
  const signature = await mintUsdcAt(stack.tempoRpcUrl, agent.tempoAddress, 5_000_000n);
  await agent.expectTempo('25.00');

  const { payment } = await agent.payOnTempo('1');
  const batch = await agent.batch([
    { to, amount: '2', network: 'tempo' },
    { to, amount: '3', network: 'base' },
  ]);
  await org.post(`/v1/wallets/${wallet.id}/withdraw`, { amount: '4', network: 'tempo', to });
  await org.post(`/v1/wallets/${wallet.id}/withdraw`, { amount: '5', network: 'tempo' });
  await org.post('/v1/org/withdraw', { amount: '6', network: 'tempo', to });

  expect(payment).toMatchObject({
    status: 'settled',
    explorer_url: expect.stringContaining('explore.testnet.tempo.xyz'),
  });
  await Promise.all(batch.body.payments.map(agent.ended));
  await agent.expectTempo('13.00');
  expect([await agent.tempo.balance(to), await agent.base.balance(to)]).toEqual([13_000_000n, 3_000_000n]);
  expect(onTempo(await org.get('/v1/org')).available).toBe('79.00');
  expect(await org.all(`/v1/deposits?agent_id=${wallet.id}`)).toMatchObject([
    { network: 'tempo', amount: '5.00', signature },
  ]);
  await expectCleanAudit(services, agent);
});

test('an address with 0x means Base until its payer has held money on Tempo, and none of ours is paid on the wrong one', async () => {
  const agent = await newTempoAgent(stack);
  const { org, wallet, payee: to } = agent;
  const other = await org.newWallet({ funds: null });
  await org.post(`/v1/wallets/${other.id}/fund`, { amount: '5', network: 'base' });
  // All that a stranger can see of it is its address on Base.
  await mintUsdcAt(stack.tempoRpcUrl, other.base.address, 1n);
  const refusalOf = async (path, body) =>
    (await org.send('POST', path, { amount: '1', to, ...body })).body.error?.message;

  for (const [path, body] of [
    ['/v1/payments', { agent_id: wallet.id }],
    ['/v1/policies/check', { agent_id: wallet.id }],
    [`/v1/wallets/${wallet.id}/withdraw`, {}],
    ['/v1/org/withdraw', {}],
  ])
    expect(await refusalOf(path, body)).toContain('network: is required');
  expect((await agent.batch([{ to, amount: '1' }])).status).toBe(409);
  expect((await org.pay(other, '1', { to })).payment.network).toBe('base');
  for (const [body, cause] of [
    [{ to: other.base.address, network: 'tempo' }, "Purser's own address on Base"],
    [{ to: onTempo(other).address, network: 'base' }, "Purser's own address on Tempo"],
    [{ to: stack.tempoToken, network: 'tempo' }, 'is a token'],
    [{ to: `0x12345678${'fd'.repeat(10)}123456789012`, network: 'tempo' }, 'forwarding address'],
    [{ to: org.payee, network: 'tempo' }, 'is an address on solana'],
    [{ network: 'tempo', chain_memo: 'tag' }, 'cannot be sent on Tempo'],
  ])
    expect(await refusalOf('/v1/payments', { agent_id: wallet.id, ...body })).toContain(cause);
});

test('an offer that Purser cannot pay on Tempo says why, and costs nothing', async () => {
  const agent = await newTempoAgent(stack);
  for (const [options, cause] of [
    [{ splits: [{ recipient: randomBaseAddress(), amount: '0.01' }] }, 'splits the amount'],
    [{ supportedModes: ['push'] }, 'the mode "pull"'],
    [{ recipient: `0x12345678${'fd'.repeat(10)}123456789012` }, 'forwarding address'],
    [{ price: '20' }, 'beyond its price'],
  ]) {
    const seller = await startTempoSeller(stack, options);
    expect([(await agent.buy(seller.url)).error.message, seller.credentials]).toEqual([
      expect.stringContaining(cause),
      [],
    ]);
    await seller.close();
  }
  await agent.expectTempo('20.00');
});

test('payments that race on three networks stop exactly at one budget', async () => {
  const agent = await newTempoAgent(stack, { policy: { daily_budget: '2.50' } });
  const [seller, byUsage] = await Promise.all([
    startTempoSeller(stack),
    startUptoSeller(stack, { ceiling: 250_000n }),
  ]);
  const ways = [
    () => agent.pay('0.25'),
    () => agent.pay('0.25', { to: agent.payee, network: 'base' }),
    () => agent.payOnTempo('0.25'),
    () => agent.buy(seller.url),
    () => agent.buy(`${byUsage.url}/?use=250000`),
  ];

  const asked = await Promise.all([...ways, ...ways, ...ways, ...ways].map((pay) => pay()));

  const ended = await Promise.all(asked.map(({ payment }) => agent.ended(payment)));
  expect(ended.map(({ status, violation }) => violation?.rule ?? status).sort()).toEqual([
    ...Array(10).fill('daily_budget'),
    ...Array(10).fill('settled'),
  ]);
  await expectCleanAudit(services, agent);
  expect((await agent.chain.wallet(agent.wallet.address)).dailySpend).toBe(2_500_000n);
});

test("a payment that the books have forgotten stops its wallet, until reconcile has booked it; its id's second transaction pays nothing", async () => {
  const agent = await newTempoAgent(stack);
  const { chain } = stack.onTempo;
  const secret = await walletKey(stack.onTempo, {
    id: agent.wallet.id,
    org_id: agent.org.id,
    key_index: null,
  });
  const terms = { payee: agent.payee, amount: 3_000_000n, nonce: nonceOf(newId('pay')), validAfter: 0n };
  for (const seconds of [500n, 600n]) {
    const { signature } = await chain.authorize(secret, {
      ...terms,
      validBefore: (await chain.now()) + seconds,
    });
    await answerOf(stack.tempoRpcUrl, { method: 'eth_sendRawTransaction', params: [signature] });
  }
  await eventually(async () =>
    (await differencesOf(services, agent.org)).some(({ field }) => field === 'tempo'),
  );
  await eventually(
    async () =>
      (await agent.org.post('/v1/policies/check', { agent_id: agent.wallet.id, amount: '1' })).failure,
  );

  await reconcile(services, { orgId: agent.org.id, apply: true, onChange() {} });

  await agent.expectTempo('17.00');
  expect((await agent.payOnTempo('1')).payment.status).toBe('settled');
  await expectCleanAudit(services, agent);
  const { stdout } = await runPurser(['doctor'], stack.env);
  expect(stdout).toMatch(/ok +Tempo +tempo-moderato; the relayer holds [\d.]+ USD/);
  expect((await runPurser(['audit', '--org', agent.org.id], stack.env)).stdout).toContain('No differences.');
});

// It moves the chain's clock, after which no seller takes a transaction.
test('a seller that never submits, or only later, is paid as the chain shows', async () => {
  const [agent, idle, late] = await Promise.all([
    newTempoAgent(stack),
    startTempoSeller(stack),
    startTempoSeller(stack),
  ]);
  for (const seller of [idle, late]) seller.intercept = (response) => response.end('content');
  const [unpaid, paid] = await Promise.all(
    [idle, late].map(async ({ url }) => (await agent.buy(url)).payment),
  );
  const submit = ({ credentials: [header] }) => {
    const { signature } = JSON.parse(Buffer.from(header.slice('Payment '.length), 'base64url')).payload;
    return answerOf(stack.tempoRpcUrl, { method: 'eth_sendRawTransaction', params: [signature] });
  };
  expect(onTempo(await agent.read()).reserved).toBe('0.50');

  // Anyone can have the token log the wallet's memo, for an amount of zero.
  const { nonce: memo } = await services.db.one(
    sql`select nonce from authorizations where id = ${unpaid.id}`,
  );
  const forged = { functionName: 'transferFromWithMemo', args: [agent.tempoAddress, idle.payTo, 0n, memo] };
  expect((await callTempoToken(stack, forged)).logs).toHaveLength(3);
  await submit(late);
  await stack.tempo.advanceClock(30);

  expect(await agent.ended(paid)).toMatchObject({ status: 'settled', call: { outcome: 'delivered' } });
  expect((await agent.ended(unpaid)).failure.code).toBe('not_collected');
  expect((await submit(idle)).error.message).toContain('valid_before');
  await agent.expectTempo('19.75');
  await expectCleanAudit(services, agent);
});
