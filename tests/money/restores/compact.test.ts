import { PublicKey } from '@solana/web3.js';
import { verifyProof } from '../../../clients/typescript/src/index.js';
import { sql } from '../../../src/platform/db/database.js';
import { differencesOf } from '../../support/audit.js';
import { readWallet, reconcile } from '../../support/product/money.js';
import {
  associatedTokenAddress,
  scanFloat,
  spenderOf,
  transferCheckedInstruction,
} from '../../support/product/networks.js';
import { dumpTables } from '../../support/restore.js';
import { startX402Seller } from '../../support/sellers.js';
import { startStack } from '../../support/stack.js';
import { eventually, latch } from '../../support/wait.js';
import { newCompact } from '../ledger/compact.js';
import { startScriptedSeller } from '../paid-calls/scripted-seller.js';

const stack = await startStack();
const { services } = stack;
const { db } = services;
const seller = await startX402Seller(stack);

afterAll(async () => {
  await seller.close();
  await stack.stop();
});

const differences = ({ org }) => differencesOf(services, org);
const isValid = async (agent, payment) => (await verifyProof(await agent.proof(payment), stack)).status;
const atRest = ({ wallet }) =>
  eventually(() => db.first(sql`select from wallets where id = ${wallet.id} and keeper is null`));

async function reconciled({ org }, apply) {
  const messages = [];
  await reconcile(services, { orgId: org.id, apply, onChange: ({ message }) => messages.push(message) });
  return messages;
}

test('forgotten batches and calls become a gap, earlier proofs hold, and what was unfinished is never signed', async () => {
  const agent = await newCompact(stack, { policy: { daily_budget: '10', approval_threshold: '2' } });
  const { payment: early } = await agent.pay('1');
  const { payment: waiting } = await agent.pay('3');
  await atRest(agent);
  const restore = await dumpTables(db);
  await agent.org.post(`/v1/payments/${waiting.id}/approve`);
  await agent.batch([{ amount: '0.5' }, { amount: '0.5' }]);
  await agent.appended((await agent.buy(`${seller.url}/item`)).payment);
  await atRest(agent);

  await restore();

  await eventually(
    async () => (await agent.pay('0.1', { to: stack.usdcMint })).body.error.code === 'reconcile_required',
  );
  expect((await agent.org.send('POST', `/v1/payments/${waiting.id}/approve`)).status).toBe(409);
  const planned = await reconciled(agent, false);
  expect(planned).toEqual(
    expect.arrayContaining([
      expect.stringContaining('1 forgotten transfer(s) took 0.01 USDC'),
      'book a gap: batches 1 to 3 paid 4.00 USDC, and their 4 entries are lost',
      expect.stringContaining('put it in doubt: its 3.00 USDC'),
    ]),
  );
  await reconciled(agent, true);

  expect(await reconciled(agent, true)).toEqual([]);
  await agent.expectBooks('14.99', '5.01');
  expect(await differences(agent)).toEqual([]);
  expect(await isValid(agent, early)).toBe('valid');
  expect(await agent.org.get(`/v1/payments/${waiting.id}`)).toMatchObject({
    status: 'pending',
    failure: { code: 'in_doubt' },
  });
  expect((await agent.org.post(`/v1/payments/${waiting.id}/cancel`)).status).toBe('failed');

  const { payment: later } = await agent.pay('1');
  expect([later.ledger_entry.index, await isValid(agent, later)]).toEqual([5, 'valid']);
  expect((await agent.buy(`${seller.url}/item`)).payment.status).toBe('settled');
  await agent.expectBooks('13.98', '6.02');
  expect(await agent.chain.balance(agent.org.payee)).toBe(6_000_000n);
  await atRest(agent);
  expect(await differences(agent)).toEqual([]);
});

test('where the node has forgotten the batches too, an earlier proof is refused and a later one holds', async () => {
  const agent = await newCompact(stack);
  const { payment: early } = await agent.pay('1');
  await atRest(agent);
  const restore = await dumpTables(db);
  await agent.pay('2');
  await atRest(agent);
  const { ledger_address } = await readWallet(db, agent.wallet.id);
  await restore();

  stack.proxy.set({
    onRequest: ({ method, params }) =>
      method === 'getSignaturesForAddress' && params[0] === ledger_address ? { result: [] } : undefined,
  });
  await reconciled(agent, true).finally(stack.proxy.reset);

  const { status, body } = await agent.org.send('GET', `/v1/payments/${early.id}/proof`);
  expect([status, body.error?.code]).toEqual([409, 'proof_unavailable']);
  expect(await isValid(agent, (await agent.pay('1')).payment)).toBe('valid');
  await agent.expectBooks('16.00', '4.00');
  await atRest(agent);
  expect(await differences(agent)).toEqual([]);
});

test('a scan that a restore overtakes does not pass a call that the books have just forgotten', async () => {
  const agent = await newCompact(stack);
  const { id, float_account } = await readWallet(db, agent.wallet.id);
  await atRest(agent);
  await scanFloat(stack.solana, id);
  const restore = await dumpTables(db);
  const [listing, held] = [latch(), []];
  // Until the wallet is at rest, scans wait at a request that nothing else makes. A read of a balance may be one that all share.
  stack.proxy.set({
    async onRequest({ method, params: [account] = [] }) {
      if (method === 'getSignaturesForAddress' && account === float_account) await listing.opened;
    },
  });
  const { payment } = await agent.buy(`${seller.url}/item`);
  await agent.appended(payment);
  await atRest(agent);
  // A scan asks for the balance last, when it has found each transaction in the books.
  stack.proxy.set({
    async onRequest({ method, params: [accounts] = [] }) {
      if (method === 'getMultipleAccounts' && accounts.join() === float_account)
        await new Promise((resolve) => held.push(resolve));
    },
  });
  const scan = scanFloat(stack.solana, id);
  listing.open();
  await eventually(() => held.length > 0);

  await restore();
  stack.proxy.reset();
  for (const release of held) release();
  await scan;

  expect(await reconciled(agent, true)).toContainEqual(expect.stringContaining('1 forgotten transfer(s)'));
  expect(await differences(agent)).toEqual([]);
});

test('a backup from before the wallet was compact gets its ledger and its float back', async () => {
  const agent = await newCompact(stack, { ledger: 'records' });
  const restore = await dumpTables(db);
  await agent.change({ ledger: 'compact', float: '3' });
  await agent.change({ float: '2' });
  await agent.pay('1');
  await atRest(agent);

  await restore();
  await reconciled(agent, true);

  expect(await agent.read()).toMatchObject({ ledger: 'compact', float: '2.00' });
  await agent.expectBooks('19.00', '1.00');
  expect(await differences(agent)).toEqual([]);
  await agent.org.post(`/v1/wallets/${agent.wallet.id}/withdraw`, { amount: '19' });
  await agent.expectBooks('0.00', '1.00');
});

test('an outflow from the float that the books lack stops the wallet, also before any batch shows it', async () => {
  const agent = await newCompact(stack);
  const wallet = await readWallet(db, agent.wallet.id);
  const [spender, mint] = [await spenderOf(services, wallet), new PublicKey(stack.usdcMint)];
  const source = new PublicKey(wallet.float_account);
  const destination = associatedTokenAddress(new PublicKey(seller.payTo), mint);
  const instructions = [
    transferCheckedInstruction({ source, destination, authority: spender.publicKey, mint, amount: 70_000n }),
  ];
  const signal = AbortSignal.timeout(30_000);

  const { signature } = await stack.solana.chain.execute({
    id: 'taken',
    orgId: agent.org.id,
    instructions,
    signers: [spender],
    signal,
  });

  const { error } = await eventually(
    async () => (await readWallet(db, wallet.id)).ahead_reason && (await agent.pay('0.1')).body,
  );
  expect(error).toMatchObject({ code: 'reconcile_required', message: expect.stringContaining(signature) });
  await reconciled(agent, true);
  expect(await agent.read()).toMatchObject({ balance: '19.93', daily_spend: '0.07' });
  expect(await agent.float()).toBe(4_930_000n);
  expect(await differences(agent)).toEqual([]);
});

test('the audit names a payment, an entry or a node that was changed in the database', async () => {
  const agent = await newCompact(stack);
  const { payment } = await agent.pay('1');
  await agent.batch([{ amount: '2' }, { amount: '3' }]);
  await atRest(agent);
  const { id } = agent.wallet;
  const flipped = (column) => `${column} = set_byte(${column}, 12, get_byte(${column}, 12) # 1)`;

  for (const [change, fields] of [
    [`update payments set payee = reverse(payee) where id = '${payment.id}'`, ['payee']],
    [`update entries set ${flipped('bytes')} where payment_id = '${payment.id}'`, ['entries', 'amount']],
    [`update ledger_nodes set ${flipped('hash')} where wallet_id = '${id}' and height = 1`, ['entries']],
    [`update ledgers set ${flipped('commitment')} where wallet_id = '${id}'`, ['entries', 'commitment']],
  ]) {
    await db.pool.query(change);
    expect((await differences(agent)).map(({ field }) => field)).toEqual(fields);
    await db.pool.query(change);
  }
  expect(await differences(agent)).toEqual([]);
});

test('a forgotten hold that is still open at the reconcile counts once in the daily budget', async () => {
  const [agent, late] = await Promise.all([newCompact(stack, { float: '0' }), startScriptedSeller(stack)]);
  await agent.pay('1');
  await atRest(agent);
  const restore = await dumpTables(db);
  late.onPaid = (response) => response.writeHead(500).end();
  const { payment } = await agent.buy(late.url);
  await restore();
  await eventually(
    async () => (await agent.pay('0.1', { to: stack.usdcMint })).body.error.code === 'reconcile_required',
  );

  await reconciled(agent, true);
  await late.collect(late.credentials[0]);

  const { status } = await agent.ended(payment);
  await agent.expectBooks(...(status === 'settled' ? ['18.75', '1.25'] : ['19.00', '1.00']));
  await atRest(agent);
  expect(await differences(agent)).toEqual([]);
});
