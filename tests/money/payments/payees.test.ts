import { Keypair, LAMPORTS_PER_SOL, PublicKey, Transaction } from '@solana/web3.js';
import { ASYNC } from '../../support/api.js';
import { auditAll } from '../../support/audit.js';
import { chainOf } from '../../support/chain.js';
import { twoAgents } from '../../support/escrow.js';
import { beforeNextSend, ficklePayee } from '../../support/give-away.js';
import { newOrg } from '../../support/org.js';
import { startReceiver, subscribe } from '../../support/receiver.js';
import { newPayee } from '../../support/sellers.js';
import { startStack } from '../../support/stack.js';
import { eventually } from '../../support/wait.js';
import { startScriptedSeller } from '../paid-calls/scripted-seller.js';

const stack = await startStack();
const { proxy, services } = stack;
const chain = chainOf(stack);

afterEach(() => proxy.reset());
afterAll(() => stack.stop());

test('an address where USDC would be lost or go to another is refused alike by a payment, its check, a withdrawal and a product', async () => {
  const [org, empty] = [await newOrg(stack), await newOrg(stack, 0n)];
  const { sender: wallet, lock } = await twoAgents(org);
  const fickle = await ficklePayee(stack);
  await fickle.giveAway();
  const addresses = {
    'given its USDC account to': fickle.address,
    'is an escrow': (await lock()).address,
    'a record': (await org.pay(wallet, '1')).payment.record_address,
    'or a mint': stack.usdcMint,
    'is a token account, and': (await empty.get('/v1/org')).treasury_token_account,
    "network's own": 'SysvarC1ock11111111111111111111111111111111',
  };

  for (const [cause, to] of Object.entries(addresses)) {
    const { status, body } = await org.pay(wallet, '1', { to });
    expect([status, body.error.code, body.error.message]).toEqual([
      400,
      'invalid_payee',
      expect.stringContaining(cause),
    ]);
    expect(await org.post('/v1/policies/check', { agent_id: wallet.id, amount: '1', to })).toMatchObject({
      allowed: false,
      failure: body.error.payment.failure,
    });
    const withdrawal = await org.send('POST', `/v1/wallets/${wallet.id}/withdraw`, { amount: '1', to });
    const product = await org.send('POST', '/v1/products', {
      slug: 'lost',
      price: '1',
      content: 'x',
      pay_to: to,
    });
    expect([withdrawal, product].map(({ body }) => body.error.message)).toEqual(
      Array(2).fill(expect.stringContaining(cause)),
    );
  }
  expect(
    (await org.send('POST', '/v1/policies/check', { agent_id: wallet.id, amount: '1', to: wallet.address }))
      .status,
  ).toBe(400);
  expect(await chain.balance(wallet.address)).toBe(89_000_000n);
});

test('the program refuses an account that is given away after the gateway has looked', async () => {
  const org = await newOrg(stack);
  const wallet = await org.newWallet();
  const [payee, recipient] = [await ficklePayee(stack), await ficklePayee(stack)];

  beforeNextSend(proxy, payee.giveAway);
  const { payment } = await org.pay(wallet, '1', { to: payee.address });
  beforeNextSend(proxy, recipient.giveAway);
  const { body } = await org.send('POST', `/v1/wallets/${wallet.id}/withdraw`, {
    amount: '1',
    to: recipient.address,
  });

  expect(payment.failure).toEqual({
    code: 'invalid_payee',
    message: expect.stringContaining('The chain refused it'),
  });
  expect(body.error.transfer.status).toBe('failed');
  expect(await chain.balance(wallet.address)).toBe(100_000_000n);
});

test.each([
  ['five an hour', {}, 5],
  ["its policy's rate limit", { rate_limit: { calls: 1, window_seconds: 86_400 } }, 1],
])(
  "of a wallet's payments that the chain refuses, no more than %s cost a fee",
  async (_name, policy, allowed) => {
    const org = await newOrg(stack);
    const wallet = await org.newWallet({ policy });
    const codes = [];

    for (let count = 0; count < 10; count += 1) {
      const payee = await ficklePayee(stack);
      beforeNextSend(proxy, payee.giveAway);
      codes.push((await org.pay(wallet, '1', { to: payee.address })).payment.failure.code);
    }

    expect(codes).toEqual([
      ...Array(allowed).fill('invalid_payee'),
      ...Array(10 - allowed).fill('too_many_refusals'),
    ]);
  },
);

test.each([
  ['its payee gives its account away', 'invalid_payee', ({ payee }) => payee.giveAway()],
  [
    'its wallet is frozen',
    'wallet_frozen',
    ({ org, wallet }) => org.send('POST', `/v1/wallets/${wallet.id}/freeze`, {}, ASYNC),
  ],
])('a paid call signs nothing for the seller if %s while its hold is opened', async (_name, code, action) => {
  const org = await newOrg(stack);
  const [wallet, payee] = [await org.newWallet(), await ficklePayee(stack)];
  const seller = await startScriptedSeller(stack, { payTo: payee.address });
  beforeNextSend(proxy, () => action({ org, wallet, payee }));

  const { body } = await org.send('POST', '/v1/pay', { agent_id: wallet.id, endpoint: seller.url });

  expect(body.error.payment).toMatchObject({
    status: 'failed',
    failure: { code },
    call: { outcome: 'unpaid' },
  });
  expect(seller.credentials).toEqual([]);
  expect(await chain.balance(wallet.address)).toBe(100_000_000n);
});

test('a payment shows its legs, and fails if one has grown by the time that it is approved', async () => {
  const org = await newOrg(stack);
  const wallet = await org.newWallet({ policy: { approval_threshold: '5' } });
  const [a, b] = [await newPayee(stack), await newPayee(stack)];
  let split = '1';
  const seller = await startReceiver((_request, response) => {
    const methodDetails = { network: 'localnet', splits: [{ recipient: b, amount: split }] };
    const request = Buffer.from(
      JSON.stringify({ amount: '20000000', currency: stack.usdcMint, recipient: a, methodDetails }),
    );
    const challenge = `Payment id="1", realm="r", method="solana", intent="charge", request="${request.toString('base64url')}"`;
    response.writeHead(402, { 'www-authenticate': challenge }).end();
  });

  const { payment } = (await org.send('POST', '/v1/pay', { agent_id: wallet.id, endpoint: seller.url })).body;
  split = '19999999';
  const { body } = await org.send('POST', `/v1/payments/${payment.id}/approve`);

  expect(payment.legs).toEqual([
    { to: a, amount: '19.999999' },
    { to: b, amount: '0.000001' },
  ]);
  expect(body.error.payment.failure).toEqual({
    code: 'offer_changed',
    message: expect.stringContaining(`${b} would get 19.999999`),
  });
  expect(await chain.balance(wallet.address)).toBe(100_000_000n);
});

test('a withdrawal is announced with where it went', async () => {
  const org = await newOrg(stack);
  const receiver = await subscribe(org, ['wallet.withdrawn']);
  const wallet = await org.newWallet({ funds: '1000' });

  const { transfer } = await org.post(`/v1/wallets/${wallet.id}/withdraw`, { amount: '990', to: org.payee });

  expect((await receiver.arrived('wallet.withdrawn'))[0].data).toMatchObject({
    id: wallet.id,
    amount: '990.00',
    balance: '10.00',
    to: org.payee,
    signature: transfer.signature,
    transfer_id: transfer.id,
  });
});

test('a wallet whose address a stranger registers first takes another, and then does everything', async () => {
  const org = await newOrg(stack);
  const stranger = Keypair.generate();
  await chain.connection.requestAirdrop(stranger.publicKey, LAMPORTS_PER_SOL);
  let taken;
  beforeNextSend(proxy, async () => {
    [taken] = await org.all('/v1/wallets');
    const register = stack.solana.chain.program.registerAgent({
      agentId: taken.id,
      owner: stranger.publicKey,
      payer: stranger.publicKey,
    });
    await chain.connection.sendTransaction(new Transaction().add(register), [stranger]);
  });

  const wallet = await org.newWallet({ agent_id: 'wanted' });

  expect(wallet).toMatchObject({ id: taken.id, status: 'active', balance: '100.00' });
  expect((await chain.wallet(taken.address)).owner).toEqual(stranger.publicKey);
  expect((await chain.wallet(wallet.address)).owner).toEqual(new PublicKey(org.treasuryAddress));
  const [other, seller] = [await org.newWallet(), await startScriptedSeller(stack)];
  for (const [from, to] of [
    [wallet, other],
    [other, wallet],
  ]) {
    const escrow = await org.post('/v1/escrows', {
      agent_id: from.id,
      to_agent_id: to.id,
      amount: '2',
      timeout_seconds: 60,
    });
    await org.post(`/v1/escrows/${escrow.id}/release`);
  }
  await org.post('/v1/pay', { agent_id: 'wanted', endpoint: seller.url });
  await org.post('/v1/payments', { agent_id: 'wanted', to: org.payee, amount: '1' });
  await org.post('/v1/wallets/wanted/withdraw', { amount: '3' });
  await org.post('/v1/wallets/wanted/freeze');
  await eventually(async () => (await org.get('/v1/wallets/wanted')).balance === '95.75');
  expect((await auditAll(services, { orgId: org.id, lagMs: 0 })).differences).toEqual([]);
});

test('while Base is off, a wallet has nothing there, and an address there is a 400 that says how to turn it on', async () => {
  const org = await newOrg(stack);
  const wallet = await org.newWallet();
  const to = '0x52908400098527886E0F7030069857D2E4169EE7';

  const { status, body } = await org.send('POST', '/v1/payments', {
    agent_id: wallet.agent_id,
    to,
    amount: '1',
  });

  expect(wallet.base).toBeNull();
  expect([status, body.error.field]).toEqual([400, 'to']);
  expect(body.error.message).toContain('BASE_RPC_URL');
});
