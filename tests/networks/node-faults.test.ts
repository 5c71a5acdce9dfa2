import { ComputeBudgetInstruction, Transaction } from '@solana/web3.js';
import { mintUsdc } from '../../src/dev/chain/faucet.js';
import { idOf } from '../../src/dev/chain/wire.js';
import { sql } from '../../src/platform/db/database.js';
import { ASYNC } from '../support/api.js';
import { differencesOf } from '../support/audit.js';
import { chainOf } from '../support/chain.js';
import { newOrg } from '../support/org.js';
import { pollAccounts } from '../support/product/networks.js';
import { transactionOf } from '../support/rpc-messages.js';
import { startStack } from '../support/stack.js';
import { depositInVersion1 } from '../support/version-1.js';
import { eventually } from '../support/wait.js';

const stack = await startStack({ jobs: [], settings: { PURSER_MIN_PRIORITY_FEE: '700' } });
const chain = chainOf(stack);
const { proxy, services } = stack;
const PAST_EXPIRY = 400;

const poll = () => pollAccounts(stack.solana, new AbortController().signal);
const audit = (org) => differencesOf(services, org);
const metrics = async () => (await fetch(`${stack.apiUrl}/metrics`)).text();

afterEach(() => proxy.reset());
afterAll(() => stack.stop());

test('a deposit in a version 1 transaction is booked, and so are those after it', async () => {
  const org = await newOrg(stack);
  const wallet = await org.newWallet({ funds: null });
  const signature = await depositInVersion1(stack, wallet.address, 1_500_000n);
  await mintUsdc(stack.rpcUrl, wallet.address, 1_000_000n);
  expect(await audit(org)).toEqual([]);

  expect((await org.pay(wallet, '3')).body.error.code).toBe('insufficient_funds');

  expect((await org.all(`/v1/deposits?agent_id=${wallet.id}`)).at(-1)).toMatchObject({
    amount: '1.50',
    signature,
  });
  expect((await org.get(`/v1/wallets/${wallet.id}`)).balance).toBe('2.50');
});

test.each([
  ['is of a later version', { error: { code: -32015, message: 'Transaction version (2) is not supported' } }],
  ['comes in an unknown shape', { result: { slot: 1, transaction: 'new' } }],
  ['is listed and then not found', { result: null }],
])(
  'a transaction that %s is reported, holds nothing up, and is booked once it can be read',
  async (_name, reply) => {
    const org = await newOrg(stack);
    const wallet = await org.newWallet({ funds: null });
    const odd = await mintUsdc(stack.rpcUrl, wallet.address, 5_000_000n);
    await mintUsdc(stack.rpcUrl, wallet.address, 1_000_000n);
    proxy.set({
      onRequest: ({ method, params }) =>
        method === 'getTransaction' && params[0] === odd ? reply : undefined,
    });
    expect((await audit(org)).map(({ field }) => field)).toEqual(['balance']);

    expect((await org.pay(wallet, '2')).body.error.code).toBe('insufficient_funds');
    expect((await org.pay(wallet, '1')).payment.status).toBe('settled');
    expect(await audit(org)).toContainEqual(
      expect.objectContaining({ field: 'deposit', message: expect.stringContaining(odd) }),
    );
    expect(await metrics()).toContain('purser_transactions_unread 1\n');

    proxy.reset();
    await poll();
    expect((await org.get(`/v1/wallets/${wallet.id}`)).balance).toBe('5.00');
    expect(await audit(org)).toEqual([]);
    expect(await metrics()).toContain('purser_transactions_unread 0\n');
  },
);

test('under congestion the bid starts at the floor, and rises with each drop until the payment lands', async () => {
  const org = await newOrg(stack);
  const wallet = await org.newWallet();
  const bids = new Set();
  proxy.set({
    async onRequest({ method, params }) {
      if (method !== 'sendTransaction') return undefined;
      const price = Transaction.from(Buffer.from(params[0], 'base64')).instructions[1];
      const bid = Number(ComputeBudgetInstruction.decodeSetComputeUnitPrice(price).microLamports);
      bids.add(bid);
      if (bid >= 20_000) return undefined;
      await stack.chain.advanceBlocks(PAST_EXPIRY);
      return 'drop';
    },
  });

  expect((await org.pay(wallet, '1')).payment.status).toBe('settled');
  expect([...bids].slice(0, 3)).toEqual([700, 6250, 25_000]);
  expect(await chain.balance(org.payee)).toBe(1_000_000n);
});

/** Lets a withdrawal land unseen and expire, while the node answers as `lies` says. */
async function withdrawUnseen(lies) {
  const org = await newOrg(stack);
  const wallet = await org.newWallet();
  proxy.set({
    async onRequest({ method, params }) {
      if (method !== 'getSignatureStatuses') return lies[method];
      return {
        result: { context: { slot: await chain.connection.getSlot() }, value: params[0].map(() => null) },
      };
    },
  });
  await org.send('POST', `/v1/wallets/${wallet.id}/withdraw`, { amount: '5', to: org.payee }, ASYNC);
  await eventually(async () => (await chain.balance(org.payee)) > 0n);
  await stack.chain.advanceBlocks(PAST_EXPIRY);

  return async function expectItMadeOnce() {
    const { id } = await eventually(async () =>
      (await org.all(`/v1/wallets/${wallet.id}/transfers`)).find(
        ({ kind, status }) => kind === 'withdrawal' && status === 'confirmed',
      ),
    );
    expect(
      await services.db.rows(sql`select from chain_transactions where operation_id = ${id}`),
    ).toHaveLength(1);
    expect(await chain.balance(org.payee)).toBe(5_000_000n);
  };
}

test("a withdrawal whose status the node has lost is found in the fee payer's history", async () => {
  const expectItMadeOnce = await withdrawUnseen({});

  await expectItMadeOnce();
});

test('while the node has lost that history too, the withdrawal waits and is not signed anew', async () => {
  stack.logLines.length = 0;
  const expectItMadeOnce = await withdrawUnseen({
    getSignaturesForAddress: { result: [] },
    minimumLedgerSlot: { result: Number.MAX_SAFE_INTEGER },
  });

  await eventually(() =>
    stack.logLines.some((line) => line.includes('cannot prove that a transaction never landed')),
  );
  proxy.reset();
  await expectItMadeOnce();
});

test('a node that allows 5 accounts a call and a few calls of a method a second still gets every payment made', async () => {
  const org = await newOrg(stack);
  const wallet = await org.newWallet();
  const recent = {};
  proxy.set({
    confirmAfterMs: 600,
    onRequest({ method, params }) {
      // No call is forgotten before the first refusal, so that a slow machine meets the limit too.
      const since = proxy.struck['rate-limit'] > 0 ? Date.now() - 1000 : 0;
      recent[method] = (recent[method] ?? []).filter((at) => at > since);
      if (recent[method].length >= 4) return 'rate-limit';
      recent[method].push(Date.now());
      const isTooLarge = method === 'getMultipleAccounts' && params[0].length > 5;
      return isTooLarge ? { error: { code: -32602, message: 'Too many inputs provided; max 5' } } : undefined;
    },
  });

  await Promise.all(Array.from({ length: 8 }, () => org.pay(wallet, '1', {}, ASYNC)));
  await poll();

  await eventually(async () => (await org.all('/v1/payments?status=settled')).length === 8);
  expect(await chain.balance(org.payee)).toBe(8_000_000n);
  expect(proxy.struck['rate-limit']).toBeGreaterThan(0);
});

test('a payment that lands in the slot of an upgrade of the program is signed anew, and paid', async () => {
  const org = await newOrg(stack);
  const wallet = await org.newWallet();
  let doomed;
  proxy.set({
    async onRequest(request) {
      const { method, params } = request;
      if (method === 'sendTransaction') doomed ??= idOf(transactionOf(request));
      if (method === 'sendTransaction' && idOf(transactionOf(request)) === doomed) return 'drop';
      if (method !== 'getSignatureStatuses' || params[0][0] !== doomed) return undefined;
      const slot = await chain.connection.getSlot();
      const err = { InstructionError: [2, 'UnsupportedProgramId'] };
      return {
        result: {
          context: { slot },
          value: [{ slot, confirmations: 0, confirmationStatus: 'confirmed', err }],
        },
      };
    },
  });

  expect((await org.pay(wallet, '1')).payment).toMatchObject({ status: 'settled' });
  expect(await chain.balance(org.payee)).toBe(1_000_000n);
});
