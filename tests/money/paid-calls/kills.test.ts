import { PublicKey } from '@solana/web3.js';
import { ASYNC } from '../../support/api.js';
import { spawnWorker } from '../../support/cli.js';
import { idl } from '../../support/product/networks.js';
import { startStack } from '../../support/stack.js';
import { eventually, never } from '../../support/wait.js';
import { newBuyer } from './buy.js';
import { PRICE, startScriptedSeller } from './scripted-seller.js';

const MOMENTS = [
  'the hold is signed and not sent',
  'the hold is open and not noted',
  'the seller has the transfer and has not collected',
  'the seller has collected and not answered',
  'the workflow waits for a late collection',
  'the closing is signed and not sent',
  'the hold is closed and not booked',
];

let stack: Awaited<ReturnType<typeof startStack>>;
let worker: Awaited<ReturnType<typeof spawnWorker>>;
afterAll(async () => {
  await worker?.stop();
  await stack?.stop();
});

function instructionIn(wire: Buffer) {
  return idl.instructions.find(({ discriminator }) => wire.includes(Buffer.from(discriminator)))?.name;
}

// One kill catches a call at each moment, since every kill costs the wait for Temporal to notice.
test('a worker killed at any step neither pays twice nor strands a hold', async () => {
  stack = await startStack({ worker: false });
  worker = await spawnWorker(stack.env);
  const calls = await Promise.all(
    MOMENTS.map(async (moment) => {
      const [buyer, seller] = await Promise.all([newBuyer(stack), startScriptedSeller(stack)]);
      return { moment, buyer, seller, isReached: false };
    }),
  );
  const [unsent, unnoted, uncollected, unanswered, late, unclosed, unbooked] = calls;

  function stopAt(call) {
    call.isReached = true;
    return never();
  }
  stack.proxy.set({
    async onRequest({ method, params }) {
      if (method !== 'sendTransaction') return undefined;
      const wire = Buffer.from(params[0], 'base64');
      const call = calls.find(({ buyer }) => wire.includes(new PublicKey(buyer.wallet.address).toBuffer()));
      const [before, after] = instructionIn(wire) === 'open_hold' ? [unsent, unnoted] : [unclosed, unbooked];
      if (call === after) await call.buyer.chain.connection.sendRawTransaction(wire);
      return call === before || call === after ? stopAt(call) : undefined;
    },
  });
  uncollected.seller.onPaid = () => stopAt(uncollected);
  unanswered.seller.onPaid = () =>
    unanswered.seller.collect(unanswered.seller.credentials[0]).then(() => stopAt(unanswered));
  late.seller.onPaid = (response) => response.end('content');

  const payments = await Promise.all(
    calls.map(async ({ buyer, seller }) => (await buyer.buy(seller.url, {}, ASYNC)).payment),
  );
  await late.buyer.org.get(`/v1/payments/${payments[calls.indexOf(late)].id}/response`);
  await eventually(() => calls.every((call) => call.isReached || call === late));
  await worker.stop('SIGKILL');
  stack.proxy.reset();
  await late.seller.collect(late.seller.credentials[0]);
  for (const { seller } of calls) seller.onPaid = seller.serve;
  worker = await spawnWorker(stack.env);

  for (const [index, { moment, buyer, seller }] of calls.entries()) {
    const payment = await buyer.ended(payments[index]);
    const transfers = new Set(seller.credentials.map(({ payload }) => payload.transaction));
    const outcome = moment === unanswered.moment ? 'paid_no_content' : 'delivered';
    expect([moment, payment.status, payment.call.outcome, transfers.size]).toEqual([
      moment,
      'settled',
      outcome,
      1,
    ]);
    expect(await buyer.chain.balance(seller.payTo)).toBe(PRICE);
    await buyer.expectClosed(payment, PRICE);
    await buyer.expectSpent(PRICE);
  }
  expect(uncollected.seller.credentials).toHaveLength(2);
});
