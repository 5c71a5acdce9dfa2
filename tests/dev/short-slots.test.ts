import { BLOCKHASH_LIFETIME } from '../../src/dev/chain/clock.js';
import { newBuyer } from '../money/paid-calls/buy.js';
import { ASYNC } from '../support/api.js';
import { transactionOf } from '../support/rpc-messages.js';
import { startMppSeller, startX402Seller } from '../support/sellers.js';
import { startStack } from '../support/stack.js';
import { eventually } from '../support/wait.js';

const SLOT_MS = 200;
const PRICE = 10_000n;

const stack = await startStack({ slotMs: SLOT_MS });
afterEach(() => stack.proxy.reset());
afterAll(() => stack.stop());

test("at mainnet's slot time, a payment whose first transaction is dropped until it expires is paid once", async () => {
  const { org, wallet, chain, ended, expectSpent } = await newBuyer(stack);
  const blockhashes = new Set<string>();
  stack.proxy.set({
    onRequest(request) {
      if (request.method !== 'sendTransaction') return undefined;
      const blockhash = transactionOf(request).message.blockhash.toString('hex');
      return blockhash === [...blockhashes.add(blockhash)][0] ? 'drop' : undefined;
    },
  });

  const { payment } = await org.pay(wallet, '1', {}, ASYNC);
  await eventually(() => blockhashes.size > 0);
  // The last blocks of its life pass by themselves.
  stack.chain.advanceBlocks(BLOCKHASH_LIFETIME - 25);

  expect((await ended(payment)).status).toBe('settled');
  expect(blockhashes.size).toBe(2);
  expect(await chain.balance(org.payee)).toBe(1_000_000n);
  await expectSpent(1_000_000n);
});

test.each([
  ['x402', startX402Seller],
  ['mpp', startMppSeller],
])("at mainnet's slot time, an official %s seller is paid while finality lags", async (protocol, start) => {
  const [buyer, seller] = await Promise.all([
    newBuyer(stack),
    start({ ...stack, rpcUrl: stack.proxy.url }, { price: PRICE }),
  ]);
  stack.proxy.set({ finalityLagMs: 8 * SLOT_MS });

  const { payment, response } = await buyer.buy(seller.url);

  expect(response.status).toBe(200);
  expect(await buyer.ended(payment)).toMatchObject({
    status: 'settled',
    protocol,
    call: { outcome: 'delivered' },
  });
  expect(await buyer.chain.balance(seller.payTo)).toBe(PRICE);
  await buyer.expectSpent(PRICE);
  await seller.close();
});
