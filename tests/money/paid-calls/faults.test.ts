import { Keypair, VersionedTransaction } from '@solana/web3.js';
import { MockActivityEnvironment } from '@temporalio/testing';
import { createActivities } from '../../../activities/index.js';
import { purchaseActivities } from '../../../activities/purchases.js';
import { releasedActivities } from '../../../activities/released.js';
import { SLOW_TASK_QUEUE } from '../../../src/contracts/workflows/temporal.js';
import { mintUsdc } from '../../../src/dev/chain/faucet.js';
import { sql } from '../../../src/platform/db/database.js';
import { ASYNC } from '../../support/api.js';
import { expireBlockhashes } from '../../support/chain.js';
import { adoptAll, readCall, renewOffer, sweepPaidCalls } from '../../support/product/money.js';
import { connect } from '../../support/product/networks.js';
import { startReceiver } from '../../support/receiver.js';
import { startMppSeller, startX402Seller } from '../../support/sellers.js';
import { startStack } from '../../support/stack.js';
import { historyText } from '../../support/temporal.js';
import { closeAccount } from '../../support/token-owner.js';
import { eventually } from '../../support/wait.js';
import { encode } from '../../support/wire.js';
import { newCompact } from '../ledger/compact.js';
import { newCaller } from '../proxy/caller.js';
import { newBuyer } from './buy.js';
import { PRICE, startScriptedSeller } from './scripted-seller.js';

let stack: Awaited<ReturnType<typeof startStack>>;
beforeAll(async () => {
  stack = await startStack();
});
afterEach(() => stack.proxy.reset());
afterAll(() => stack.stop());

const setUp = () => Promise.all([newBuyer(stack), startScriptedSeller(stack)]);
const workflowOf = (payment) => stack.services.workflows.client.workflow.getHandle(payment.workflow_id);

/** Waits until the workflow has looked at the hold at least once more, and left it open. */
async function leftOpen(payment) {
  const timers = async () =>
    (await workflowOf(payment).fetchHistory()).events.filter((event) => event.timerStartedEventAttributes)
      .length;
  const before = await timers();
  await eventually(async () => (await timers()) >= before + 2);
}

test('a seller that answers 500 and collects 100 blocks later is paid, and the payment says there was no content', async () => {
  const [buyer, seller] = await setUp();
  seller.onPaid = (response) => response.writeHead(500).end('oops');

  const { status, payment, response } = await buyer.buy(seller.url);
  expect([status, payment.status, response.status, response.body]).toEqual([200, 'pending', 500, 'oops']);
  stack.chain.advanceBlocks(100);
  await leftOpen(payment);
  expect((await buyer.org.get(`/v1/wallets/${buyer.wallet.id}`)).reserved).toBe('0.25');
  const { transaction } = await seller.collect(seller.credentials[0]);

  const ended = await buyer.ended(payment);
  expect(ended).toMatchObject({
    status: 'settled',
    signature: transaction,
    call: { outcome: 'paid_no_content', status_code: 500 },
  });
  await buyer.expectClosed(ended, PRICE);
  await buyer.expectSpent(PRICE);
});

test('a seller that asks again after collecting is paid once', async () => {
  const [buyer, seller] = await setUp();
  seller.onPaid = (response) => seller.collect(seller.credentials.at(-1)).then(() => seller.ask(response));

  const { payment, response } = await buyer.buy(seller.url);

  const ended = await buyer.ended(payment);
  expect([response.status, ended.call.outcome]).toEqual([402, 'paid_no_content']);
  expect(seller.requests).toHaveLength(2);
  await buyer.expectClosed(ended, PRICE);
  await buyer.expectSpent(PRICE);
});

test('sellers that never collect, raise their price or hang are refunded once the blockhash has expired', async () => {
  const conducts = [
    (_seller, response) => response.end('content'),
    (seller, response) => {
      seller.terms.amount = '900000';
      seller.ask(response);
    },
    () => {},
  ];
  const calls = await Promise.all(
    conducts.map(async (conduct, index) => {
      const [buyer, seller] = await setUp();
      seller.onPaid = (response) => conduct(seller, response);
      return { buyer, seller, ...(await buyer.buy(seller.url, { timeout_seconds: index === 2 ? 3 : 60 })) };
    }),
  );
  expect(
    calls.map(({ status, payment, response, error }) => [
      status,
      payment.status,
      response?.status ?? error.code,
    ]),
  ).toEqual([
    [200, 'pending', 200],
    [200, 'pending', 402],
    [502, 'pending', 'no_response'],
  ]);

  await expireBlockhashes(stack);

  for (const { buyer, seller, payment } of calls) {
    const ended = await buyer.ended(payment);
    expect(ended).toMatchObject({
      status: 'failed',
      failure: { code: 'not_collected' },
      call: { outcome: 'unpaid' },
    });
    await buyer.expectClosed(ended, 0n);
    await buyer.expectSpent(0n);
    expect(seller.credentials).toHaveLength(1);
    expect((await seller.collect(seller.credentials[0])).success).toBe(false);
  }
});

test.each(['records', 'compact'])(
  'the fee of a transfer that its seller makes fail on the chain is booked, for a wallet with the ledger %s',
  async (ledger) => {
    const [agent, payee] = [await newCompact(stack, { ledger }), Keypair.generate()];
    const { connection } = agent.chain;
    const recipient = payee.publicKey.toBase58();
    await mintUsdc(stack.rpcUrl, recipient, 0n);
    const terms = {
      amount: '100',
      currency: stack.usdcMint,
      recipient,
      methodDetails: { network: 'localnet' },
    };
    const challenge = `Payment id="1", realm="r", method="solana", intent="charge", request="${encode(terms, 'base64url')}"`;
    const seller = await startReceiver(async ({ headers: { authorization } }, response) => {
      if (!authorization) return response.writeHead(402, { 'www-authenticate': challenge }).end();
      const { payload } = JSON.parse(Buffer.from(authorization.split(' ')[1], 'base64url').toString());
      await closeAccount(stack, payee);
      response.end(await connection.sendEncodedTransaction(payload.transaction, { skipPreflight: true }));
    });
    const { feePayer } = stack.solana.chain;
    const booked = async () => (await agent.org.get('/v1/org')).fees.total_lamports;
    const unexplained = async () => (await connection.getBalance(feePayer.publicKey)) + (await booked());
    const before = await unexplained();

    const { payment, response } = await agent.buy(seller.url);
    expect((await connection.getSignatureStatus(response.body)).value.err).not.toBeNull();
    await expireBlockhashes(stack);

    expect((await agent.ended(payment)).failure.code).toBe('not_collected');
    if (ledger === 'compact') await agent.appended(payment);
    await eventually(async () => expect(await unexplained()).toBe(before) ?? true, 10_000);
  },
);

test('a refund is not taken for a deposit, and frees the budget for the next call', async () => {
  const [buyer, seller] = await Promise.all([
    newBuyer(stack, { daily_budget: '0.25' }),
    startScriptedSeller(stack),
  ]);
  seller.onPaid = (response) => response.writeHead(503).end();
  const { payment } = await buyer.buy(seller.url);
  expect((await buyer.buy(seller.url)).payment.violation.rule).toBe('daily_budget');
  await expireBlockhashes(stack);
  await buyer.ended(payment);

  seller.onPaid = seller.serve;
  await buyer.ended((await buyer.buy(seller.url)).payment);

  await mintUsdc(stack.rpcUrl, buyer.wallet.address, 1n);
  const deposits = () => buyer.org.all(`/v1/deposits?agent_id=${buyer.wallet.agent_id}`);
  await eventually(async () => (await deposits()).length);
  expect((await deposits()).map(({ amount }) => amount)).toEqual(['0.000001']);
  expect(await buyer.chain.balance(seller.payTo)).toBe(PRICE);
});

test('a seller that collects and hangs is paid, and holds up no other payment meanwhile', async () => {
  const [buyer, seller] = await setUp();
  const hanging = [];
  seller.onPaid = (response) => seller.collect(seller.credentials[0]).then(() => hanging.push(response));
  const call = buyer.buy(seller.url, {}, ASYNC);
  await eventually(() => hanging.length);
  const { payment } = await call;

  expect((await buyer.org.pay(buyer.wallet, '1')).payment.status).toBe('settled');
  const [activity] = (await workflowOf(payment).describe()).raw.pendingActivities;
  expect(activity.activityOptions.taskQueue.name).toBe(SLOW_TASK_QUEUE);
  hanging[0].writeHead(200).write('half', () => hanging[0].destroy());

  const ended = await buyer.ended(payment);
  expect(ended).toMatchObject({ status: 'settled', call: { outcome: 'paid_no_content' } });
  await buyer.expectClosed(ended, PRICE);
  await buyer.expectSpent(PRICE + 1_000_000n);
});

test('the official sellers are paid while finality lags and replies get lost', async () => {
  const lagging = { ...stack, rpcUrl: stack.proxy.url };
  const sellers = [await startMppSeller(lagging), await startX402Seller(lagging)];
  const buyer = await newBuyer(stack);
  stack.chain.advanceBlocks(10);
  let sends = 0;
  stack.proxy.set({
    finalityLagMs: 2000,
    onRequest: ({ method }) => (method === 'sendTransaction' && ++sends <= 2 ? 'lose-reply' : undefined),
  });

  const answers = await Promise.all(sellers.map(({ url }) => buyer.buy(url)));

  for (const { payment } of answers) {
    expect(await buyer.ended(payment)).toMatchObject({ status: 'settled', call: { outcome: 'delivered' } });
  }
  await buyer.expectSpent(20_000n);
  await Promise.all(sellers.map((seller) => seller.close()));
});

test('a facilitator that looks for the hold in the finalized state is offered the same credential once it is there', async () => {
  const [buyer, seller] = await setUp();
  stack.chain.advanceBlocks(10);
  stack.proxy.set({ finalityLagMs: 2000 });
  seller.onPaid = async (response) => {
    const { message } = VersionedTransaction.deserialize(
      Buffer.from(seller.credentials.at(-1).payload.transaction, 'base64'),
    );
    const source = message.staticAccountKeys[message.compiledInstructions[2].accountKeyIndexes[0]];
    const isThere = await connect(stack.proxy.url).getAccountInfo(source, 'finalized');
    return isThere ? seller.serve(response) : seller.ask(response);
  };

  const { payment, response } = await buyer.buy(seller.url);

  expect([response.body, seller.credentials]).toEqual([
    'content',
    [seller.credentials[0], seller.credentials[0]],
  ]);
  await buyer.expectClosed(await buyer.ended(payment), PRICE);
});

test('a hold is closed although its workflow was cancelled or terminated', async () => {
  const [buyer, seller] = await setUp();
  seller.onPaid = (response) => response.writeHead(500).end();
  const [cancelled, terminated] = [
    (await buyer.buy(seller.url)).payment,
    (await buyer.buy(seller.url)).payment,
  ];

  await workflowOf(cancelled).cancel();
  await workflowOf(terminated).terminate();
  // The new run starts from the top, and finds an offer that is stale and a seller whose price has risen.
  const { offer } = await readCall(stack.services, terminated.id);
  const stale = stack.services.vault.seal(JSON.stringify({ ...offer, staleAt: 0 }));
  await stack.services.db.run(sql`update paid_calls set offer = ${stale} where id = ${terminated.id}`);
  seller.terms.amount = '1000000';
  await eventually(
    async () =>
      (await adoptAll(stack.services, { apply: true, isPatient: false })) ||
      (await workflowOf(terminated).describe()).status.name === 'RUNNING',
  );
  await eventually(async () =>
    (await historyText(stack.services.workflows.client, terminated.workflow_id)).includes('confirmPurchase'),
  );
  seller.terms.amount = String(PRICE);
  for (const credential of seller.credentials) await seller.collect(credential);

  for (const payment of [cancelled, terminated]) await buyer.expectClosed(await buyer.ended(payment), PRICE);
  await buyer.expectSpent(2n * PRICE);
  const [first, revived] = await Promise.all(
    [cancelled, terminated].map((each) => workflowOf(each).describe()),
  );
  expect(revived.searchAttributes.AgentId).toEqual([buyer.wallet.agent_id]);
  expect(await revived.staticSummary()).toBe(await first.staticSummary());
});

test('retention removes the response of an old call, and leaves its payment and a call that still waits', async () => {
  const [buyer, seller] = await Promise.all([
    newBuyer(stack, { approval_threshold: '1' }),
    startScriptedSeller(stack),
  ]);
  const paid = await buyer.ended((await buyer.buy(seller.url)).payment);
  seller.terms.amount = '1000000';
  const { payment: waiting } = await buyer.buy(seller.url);
  const age = sql`make_interval(days => ${stack.services.options.retentionDays + 1})`;
  await stack.services.db.run(sql`
    update paid_calls set created_at = created_at - ${age}, answered_at = answered_at - ${age}`);

  await sweepPaidCalls(stack.services);

  const { status, body } = await buyer.org.send('GET', `/v1/payments/${paid.id}/response`);
  expect([status, body.error.code, body.error.payment]).toEqual([410, 'response_expired', paid]);
  await buyer.org.send('POST', `/v1/payments/${waiting.id}/approve`);
  expect((await buyer.org.get(`/v1/payments/${waiting.id}/response`)).response.body).toBe('content');
});

test('steps that run again, also at once and out of turn, change nothing', async () => {
  const [buyer, seller] = await Promise.all([
    newBuyer(stack, { approval_threshold: '0.01' }),
    startScriptedSeller(stack),
  ]);
  seller.onPaid = (response) => response.end('content');
  const { payment } = await buyer.buy(seller.url);
  await buyer.org.send('POST', `/v1/payments/${payment.id}/approve`, {}, ASYNC);
  await eventually(() => buyer.org.get(`/v1/payments/${payment.id}/response`));
  seller.terms.amount = '900000';
  const purchases = purchaseActivities(stack.services);
  const { openHold, signTransfer, signFromFloat, endFloatCall } = releasedActivities(
    stack.services,
    purchases,
  );
  const steps = [...Object.values(purchases), openHold, signTransfer, signFromFloat, endFloatCall];
  const repeatAll = (round) =>
    Promise.all(
      [...steps, ...steps].map((step) =>
        new MockActivityEnvironment().run(step, { paymentId: payment.id, round }),
      ),
    );

  await repeatAll(1001);
  await seller.collect(seller.credentials[0]);
  await repeatAll(1002);
  await repeatAll(1003);

  expect(seller.requests).toHaveLength(3);
  await buyer.expectClosed(await buyer.ended(payment), PRICE);
  await buyer.expectSpent(PRICE);
});

describe('while the seller is asked for its price again', () => {
  /** An approved call whose workflow waits for the seller until `answer` is called. */
  async function renewing() {
    const [buyer, seller] = await Promise.all([
      newBuyer(stack, { approval_threshold: '0.01' }),
      startScriptedSeller(stack),
    ]);
    const { payment } = await buyer.buy(seller.url);
    const asked = new Promise((resolve) => {
      seller.onUnpaid = resolve;
    });
    await buyer.org.send('POST', `/v1/payments/${payment.id}/approve`, {}, ASYNC);
    const response = await asked;
    const steps = createActivities(stack.services);
    const run = (name, fields = {}) =>
      new MockActivityEnvironment().run(steps[name], { paymentId: payment.id, ...fields });
    return { buyer, seller, payment, run, answer: () => seller.ask(response) };
  }

  test('a hold that opens first is paid, whatever a late policy check or the seller then says', async () => {
    const { buyer, seller, payment, run, answer } = await renewing();

    // As a worker leaves it that found the offer fresh a moment earlier.
    await stack.services.db.run(sql`update paid_calls set may_hold = true where id = ${payment.id}`);
    await run('preparePurchase');
    await run('checkPolicy', { to: stack.usdcMint });
    seller.terms.amount = '900000';
    answer();

    await buyer.expectClosed(await buyer.ended(payment), PRICE);
    await buyer.expectSpent(PRICE);
  });

  test('no hold opens after another try has found the offer changed', async () => {
    const { buyer, payment, run, answer } = await renewing();
    // As a worker leaves it that dies before it has failed the payment.
    const renewal = { failure: { code: 'offer_changed', message: 'Dearer.' } };
    await stack.services.db.run(sql`update paid_calls set renewal = ${renewal} where id = ${payment.id}`);

    expect(await run('preparePurchase')).toBe('stale');
    expect(await run('openHold')).toMatchObject({ status: 'failed', cause: 'offer_changed' });
    answer();
    await buyer.expectSpent(0n);
  });

  test('a challenge that our own shutdown cuts short does not fail the payment', async () => {
    const { buyer, seller, payment, answer } = await renewing();
    const shutdown = new AbortController();
    // More than the sockets hold, so the status has been read by the time it is written.
    seller.onUnpaid = (response) =>
      response.writeHead(402).write(Buffer.alloc(8_000_000), () => shutdown.abort());

    await expect(renewOffer(stack.services, payment.id, shutdown.signal)).rejects.toThrow('aborted');
    answer();
    expect((await buyer.ended(payment)).status).toBe('settled');
  });
});

test('through the proxy, the repeat of a call whose credential has died is a new purchase', async () => {
  const [agent, seller] = await Promise.all([newCaller(stack, {}, newCompact), startScriptedSeller(stack)]);
  seller.onPaid = (response) => response.writeHead(503).end();
  await agent.call(seller.url);
  await expireBlockhashes(stack);
  await agent.expectOutcomes('unpaid');
  seller.onPaid = seller.serve;

  expect((await agent.call(seller.url)).text).toBe('content');

  await agent.expectOutcomes('unpaid', 'delivered');
  await agent.expectBooks('19.75', '0.25');
});
