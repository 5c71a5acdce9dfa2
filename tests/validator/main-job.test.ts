import { join } from 'node:path';
import { solana } from '@solana/mpp/client';
import { PublicKey } from '@solana/web3.js';
import { wrapFetchWithPayment, x402Client } from '@x402/fetch';
import { ExactSvmScheme } from '@x402/svm/exact/client';
import { Mppx } from 'mppx/client';
import { Webhook } from 'standardwebhooks';
import { verifyProof } from '../../clients/typescript/src/index.js';
import { mintUsdc } from '../../src/dev/chain/faucet.js';
import { newBuyer, putOnSale } from '../money/sales/buyer.js';
import { randomAddress } from '../support/api.js';
import { chainOf } from '../support/chain.js';
import { runPurser } from '../support/cli.js';
import { subscribe } from '../support/receiver.js';
import { resultOf } from '../support/rpc-messages.js';
import { newPayee, startMppSeller, startX402Seller } from '../support/sellers.js';
import { depositInVersion1 } from '../support/version-1.js';
import { eventually } from '../support/wait.js';
import { startDeployment } from './deployment.js';
import { finality } from './validator.js';

// One story on one organisation. The first step fills its treasury, and the last audits what all the others did.
const PRICE = 10_000n;

const purser = await startDeployment();
afterAll(() => purser.stop());
const { org, rpcUrl } = purser;
const chain = chainOf(purser);
const hooks = await subscribe(org);

const treasury = () => org.get('/v1/org');

function reaches(path: string, status: string) {
  return eventually(async () => {
    const current = await org.get(path);
    expect(current).toMatchObject({ status });
    return current;
  }, 120_000);
}

test('the program is deployed, and doctor finds nothing wrong', async () => {
  expect((await chain.connection.getAccountInfo(new PublicKey(purser.programId))).executable).toBe(true);

  const { code, stdout } = await runPurser(['doctor'], purser.env);

  expect(stdout).not.toMatch(/^(FAIL|warn)/m);
  expect(code).toBe(0);
});

test('a deposit is noticed', async () => {
  const signature = await mintUsdc(rpcUrl, (await treasury()).treasury_address, 100_000_000n);

  expect(await hooks.arrived('org.deposit_confirmed')).toMatchObject([
    { data: { amount: '100.00', signature } },
  ]);
});

test('a deposit in a version 1 transaction is noticed, and so is the next one', async () => {
  const { treasury_address } = await treasury();

  const signature = await depositInVersion1(purser, treasury_address, 5_000_000n);
  await mintUsdc(rpcUrl, treasury_address, 1_000_000n);

  const settings = { commitment: 'confirmed', maxSupportedTransactionVersion: 1 };
  expect((await resultOf(rpcUrl, 'getTransaction', signature, settings)).version).toBe(1);
  const [, second, third] = await hooks.arrived('org.deposit_confirmed', 3);
  expect([second.data, third.data]).toMatchObject([{ amount: '5.00', signature }, { amount: '1.00' }]);
  expect((await treasury()).balance).toBe('106.00');
});

test('one payment settles and one is blocked, each with a record and a webhook that verifies', async () => {
  const wallet = await org.newWallet({ policy: { per_payment_limit: '2' }, funds: '10' });

  const [settled, blocked] = [await org.pay(wallet, '1.50'), await org.pay(wallet, '2.01')];

  expect([settled.status, blocked.status]).toEqual([200, 403]);
  expect(await chain.balance(org.payee)).toBe(1_500_000n);
  const verifier = new Webhook(hooks.webhook.signing_secret);
  for (const [{ payment }, outcome] of [
    [settled, 'settled'],
    [blocked, 'blocked'],
  ]) {
    const { raw, headers } = await eventually(() =>
      hooks.requests.find(({ json }) => json.type === `payment.${outcome}`),
    );
    const { data } = verifier.verify(raw, headers);
    expect(data.id).toBe(payment.id);
    expect(await chain.entry(data.record_address)).toMatchObject({ kind: 'record', reference: payment.id });
  }
});

test('an escrow is locked and released', async () => {
  const [sender, receiver] = await Promise.all([
    org.newWallet({ funds: '10' }),
    org.newWallet({ funds: null }),
  ]);
  const terms = { agent_id: sender.agent_id, to_agent_id: receiver.agent_id, timeout_seconds: 3600 };

  const { id } = await org.post('/v1/escrows', { ...terms, amount: '4' });
  expect([await chain.balance(sender.address), await chain.balance(receiver.address)]).toEqual([
    6_000_000n,
    0n,
  ]);
  await org.post(`/v1/escrows/${id}/release`, {});

  await reaches(`/v1/escrows/${id}`, 'released');
  expect(await chain.balance(receiver.address)).toBe(4_000_000n);
});

test.each([
  ['x402', startX402Seller],
  ['mpp', startMppSeller],
])('the official %s seller is paid', async (protocol, start) => {
  const [wallet, seller] = await Promise.all([
    org.newWallet({ funds: '1' }),
    start(purser, { price: PRICE }),
  ]);
  await finality(rpcUrl);

  const { body } = await org.send('POST', '/v1/pay', {
    agent_id: wallet.agent_id,
    endpoint: `${seller.url}/tides`,
  });

  expect(body.error).toBeUndefined();
  const payment = await reaches(`/v1/payments/${body.payment.id}`, 'settled');
  expect(payment).toMatchObject({ protocol, call: { outcome: 'delivered' } });
  const { response } = await org.get(`/v1/payments/${payment.id}/response`);
  expect(JSON.parse(response.body)).toMatchObject({ url: '/tides' });
  expect([await chain.balance(seller.payTo), await chain.balance(wallet.address)]).toEqual([PRICE, 990_000n]);
  await seller.close();
});

test.each([
  [
    'x402',
    (signer) =>
      wrapFetchWithPayment(
        fetch,
        new x402Client().register('solana:*', new ExactSvmScheme(signer, { rpcUrl })),
      ),
  ],
  ['mpp', (signer) => Mppx.create({ methods: [solana.charge({ signer, rpcUrl })], polyfill: false }).fetch],
])('the official %s buyer buys', async (protocol, payingFetch) => {
  const [buyer, product] = await Promise.all([
    newBuyer(purser),
    putOnSale(org, 'products', { content: 'sunny' }),
  ]);
  await eventually(async () => (await chain.balance(buyer.address)) > 0n);

  const response = await payingFetch(buyer.signer)(product.url);

  expect([response.status, await response.text()]).toEqual([200, 'sunny']);
  expect(await chain.balance(product.pay_to)).toBe(PRICE);
  expect(await org.all(`/v1/sales?source_id=${product.id}`)).toMatchObject([{ status: 'settled', protocol }]);
});

test('a compact wallet pays singly, in a batch and from its float, proves it, and gives the float back', async () => {
  const payees = Array.from({ length: 10 }, randomAddress);
  const [wallet, ...sellers] = await Promise.all([
    org.newWallet({ ledger: 'compact', funds: '10' }),
    startX402Seller(purser, { price: PRICE }),
    startMppSeller(purser, { price: PRICE }),
  ]);
  const { agent_id } = wallet;

  const { payment: single } = await org.pay(wallet, '0.002');
  const payments = Array.from({ length: 100 }, (_, index) => ({ to: payees[index % 10], amount: '0.002' }));
  const batch = await org.send('POST', '/v1/payment-batches', { agent_id, payments });
  await reaches(`/v1/payment-batches/${batch.body.id}`, 'completed');
  await finality(rpcUrl);
  for (const seller of sellers) {
    const { body } = await org.send('POST', '/v1/pay', { agent_id, endpoint: `${seller.url}/tides` });
    expect(await reaches(`/v1/payments/${body.payment.id}`, 'settled')).toMatchObject({
      record_address: null,
      call: { outcome: 'delivered' },
    });
    await seller.close();
  }

  expect(await chain.balance(payees[9])).toBe(20_000n);
  await org.send('POST', `/v1/wallets/${wallet.id}/freeze`);
  await eventually(
    async () => (await chain.balance(wallet.address)) === 10_000_000n - 101n * 2000n - 2n * PRICE,
  );
  const proof = await org.get(`/v1/payments/${single.id}/proof`);
  expect((await verifyProof(proof, { rpcUrl, programId: purser.env.PURSER_PROGRAM_ID })).status).toBe(
    'valid',
  );
});

test('a guardian caps a wallet, freezes it, recovers it and hands it back', async () => {
  const wallet = await org.newWallet({ funds: '10' });
  const [file, rescue] = [join(purser.folder, 'guardian.json'), await newPayee(purser)];
  await runPurser(['keygen', file]);
  async function guard(...args: string[]) {
    const env = { ...purser.env, PURSER_URL: purser.apiUrl, PURSER_API_KEY: purser.apiKey };
    const { code, stderr } = await runPurser(
      ['guard', ...args, '--wallet', wallet.address, '--keypair', file],
      env,
    );
    expect([args, code, code && stderr]).toEqual([args, 0, 0]);
  }
  const guardOf = async () => (await org.get(`/v1/wallets/${wallet.id}`)).guard;

  await guard('set', '--daily-cap', '2');
  await eventually(guardOf);
  const [within, past] = [await org.pay(wallet, '1.50'), await org.pay(wallet, '1')];
  await guard('freeze');
  await guard('recover', '--to', rescue, '--amount', '5');
  for (const owner of [randomAddress(), (await treasury()).treasury_address])
    await guard('replace-owner', '--owner', owner);
  await guard('lift');

  expect([within.payment.status, past.payment.violation.rule]).toEqual(['settled', 'guard_cap']);
  expect(await chain.balance(rescue)).toBe(5_000_000n);
  await eventually(async () => !(await guardOf()));
  await eventually(async () => (await org.get(`/v1/wallets/${wallet.id}`)).balance === '3.50');
});

test('the audit is clean', async () => {
  const { code, stdout, stderr } = await runPurser(['audit'], purser.env);

  expect(stdout + stderr).toMatch(/Checked: treasuries 1, wallets [1-9].*No differences\./s);
  expect(code).toBe(0);
});
