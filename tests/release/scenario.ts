import { mintUsdcAt } from '../../src/dev/anvil/faucet.js';
import { mintUsdc } from '../../src/dev/chain/faucet.js';
import { sql } from '../../src/platform/db/database.js';
import { atRest, startBaseScriptedSeller } from '../money/base/agent.js';
import { startScriptedSeller } from '../money/paid-calls/scripted-seller.js';
import { collectThen, throughProxy } from '../money/proxy/caller.js';
import { ASYNC } from '../support/api.js';
import { baseOf, randomBaseAddress } from '../support/base.js';
import { PROOF, PROOF_HASH, twoAgents } from '../support/escrow.js';
import { RELAYED_SECONDS } from '../support/product/networks.js';
import { startReceiver, subscribe } from '../support/receiver.js';
import { hasSetTimer } from '../support/temporal.js';
import { eventually } from '../support/wait.js';

function reaches(org, path, status) {
  return eventually(async () => (await org.get(path)).status === status);
}

async function payments(org, { proxy }, whileWaiting) {
  const wallet = await org.newWallet({
    agent_id: 'payer',
    policy: { per_payment_limit: '10', approval_threshold: '5' },
  });
  const session = await org.post('/v1/sessions', { agent_id: 'payer', budget: '5', ttl_seconds: 3600 });
  await org.pay(
    wallet,
    '1.50',
    { session_id: session.id, endpoint: 'https://api.example.com/search', memo: '₹ ñ 😊' },
    { 'idempotency-key': 'first' },
  );
  await org.pay(wallet, '11');
  const waiting = (await org.pay(wallet, '5')).payment;
  const child = (await org.pay(wallet, '1', { parent_id: waiting.id }, ASYNC)).payment;
  await whileWaiting([waiting.workflow_id, child.workflow_id, session.workflow_id]);
  await org.post(`/v1/payments/${waiting.id}/approve`);
  await reaches(org, `/v1/payments/${child.id}`, 'settled');
  await org.delete(`/v1/sessions/${session.id}`);

  await org.patch(`/v1/policies/${wallet.policy_id}`, {
    approval_timeout_seconds: 1,
    expires_at: '2100-01-01T00:00:00Z',
  });
  await reaches(org, `/v1/payments/${(await org.pay(wallet, '6')).payment.id}`, 'blocked');
  // Long enough for the step to fall back to a regular activity.
  proxy.set({ confirmAfterMs: 7000 });
  await org.pay(wallet, '0.25');
  proxy.reset();
  await org.post('/v1/wallets/payer/withdraw', { amount: '1' });
  await org.patch(`/v1/policies/${wallet.policy_id}`, {
    expires_at: new Date(Date.now() + 2000).toISOString(),
  });
  await reaches(org, '/v1/wallets/payer', 'frozen');
}

async function escrows(org, _stack, whileWaiting) {
  const {
    lock,
    ask,
    act,
    reaches: escrowReaches,
  } = await twoAgents(org, { approval_threshold: '20', per_payment_limit: '30' });
  await act(await lock({ proof_hash: PROOF_HASH }), 'release', { proof: PROOF });
  const disputed = await lock();
  await act(disputed, 'dispute', { reason: 'Half is missing' });
  const waiting = (await ask({ amount: '20', timeout_seconds: 1 })).escrow;
  await whileWaiting([disputed.workflow_id, waiting.workflow_id]);
  await act(disputed, 'resolve', { outcome: 'refund' });
  await act(waiting, 'approve');
  await escrowReaches(waiting, 'refunded');
  await ask({ amount: '31' });
}

async function calls(org, stack, whileWaiting) {
  const wallet = await org.newWallet({ agent_id: 'buyer', policy: { approval_threshold: '1' } });
  for (const [slug, price] of [
    ['cheap', '0.01'],
    ['expensive', '1'],
  ]) {
    await org.post('/v1/products', { slug, price, pay_to: org.payee, content: 'Content' });
    const { payment } = (
      await org.send('POST', '/v1/pay', { agent_id: wallet.id, endpoint: `${stack.apiUrl}/p/${slug}` })
    ).body;
    if (payment.status === 'awaiting_approval') await org.post(`/v1/payments/${payment.id}/approve`);
  }
  const [upstream, seller] = [await startReceiver(), await startScriptedSeller(stack)];
  await org.post('/v1/endpoints', {
    slug: 'proxied',
    price: '0.02',
    pay_to: org.payee,
    upstream_url: upstream.url,
  });
  await org.post('/v1/pay', { agent_id: wallet.id, endpoint: `${stack.apiUrl}/e/proxied` });

  seller.onPaid = (response) => response.writeHead(500).end();
  const { payment } = await org.post('/v1/pay', { agent_id: wallet.id, endpoint: seller.url });
  await whileWaiting([payment.workflow_id]);
  await stack.chain.advanceBlocks(200);
  await reaches(org, `/v1/payments/${payment.id}`, 'failed');
  await Promise.all([upstream.close(), seller.close()]);
}

async function outage(org, stack, whileWaiting) {
  const receiver = await subscribe(org, ['wallet.funded']);
  const path = `/v1/webhooks/${receiver.webhook.id}`;
  await org.patch(path, { retry_schedule: [1] });
  receiver.respond = (_request, response) => response.writeHead(500).end('Down');
  const wallet = await org.newWallet({ agent_id: 'funded' });
  await mintUsdc(stack.rpcUrl, wallet.address, 1_000_000n);
  await reaches(org, path, 'degraded');
  const running = stack.services.workflows.client.workflow.list({
    query: `WebhookId = "${receiver.webhook.id}" and ExecutionStatus = "Running"`,
  });
  const ids = await eventually(async () => {
    const found = [];
    for await (const { workflowId } of running) found.push(workflowId);
    return found.length >= 2 && found;
  });
  await whileWaiting(ids);
  receiver.respond = (_request, response) => response.end();
  await org.post(`${path}/resume`);
  await receiver.arrived('wallet.funded', 2);
  await receiver.close();
}

async function compact(org, stack, whileWaiting) {
  const policy = { approval_threshold: '1', per_payment_limit: '2' };
  const wallet = await org.newWallet({ agent_id: 'compact', ledger: 'compact', float: '0.5', policy });
  const payments = ['0.01', '3'].map((amount) => ({ to: org.payee, amount }));
  await org.post('/v1/payment-batches', { agent_id: wallet.id, payments });
  await org.pay(wallet, '0.01');

  const seller = await startScriptedSeller(stack);
  const buy = async () =>
    (await org.send('POST', '/v1/pay', { agent_id: wallet.id, endpoint: seller.url })).body.payment;
  await buy();
  seller.terms.amount = '1000000';
  await org.post(`/v1/payments/${(await buy()).id}/approve`);
  seller.terms.amount = '10000';
  seller.onPaid = (response) => response.writeHead(500).end();
  const uncollected = await buy();
  await whileWaiting([uncollected.workflow_id]);
  await stack.chain.advanceBlocks(200);
  await reaches(org, `/v1/payments/${uncollected.id}`, 'failed');
  await seller.close();
}

async function onBase(org, stack) {
  await mintUsdcAt(stack.baseRpcUrl, (await org.get('/v1/org')).base.address, 10_000_000n);
  const wallet = await org.newWallet({ agent_id: 'on-base', funds: null });
  await org.post(`/v1/wallets/${wallet.id}/fund`, { amount: '5', network: 'base' });
  await org.pay(wallet, '1', { to: randomBaseAddress() });
  const seller = await startBaseScriptedSeller(stack);
  await org.post('/v1/pay', { agent_id: wallet.id, endpoint: seller.url });
  await seller.close();
}

async function treasury(org) {
  await org.post('/v1/org/withdraw', { amount: '1', to: org.payee });
}

async function droppedApprovals(org, stack) {
  const { sender, ask } = await twoAgents(org, { approval_threshold: '1', approve_by_signal: false });
  const waiting = {
    payments: (await org.pay(sender, '1')).payment,
    escrows: (await ask({ timeout_seconds: 1 })).escrow,
  };
  for (const [kind, { id, workflow_id }] of Object.entries(waiting)) {
    const workflow = stack.services.workflows.client.workflow.getHandle(workflow_id);
    await workflow.signal('approve');
    // Having dropped it, the workflow sets its timer anew.
    await eventually(async () => {
      const { events } = await workflow.fetchHistory();
      const signalled = events.findIndex((event) => event.workflowExecutionSignaledEventAttributes);
      return events.slice(signalled).some((event) => event.timerStartedEventAttributes);
    });
    await org.post(`/v1/${kind}/${id}/approve`);
  }
}

/** A payment waits on a timer while Base takes nothing, and a reorg then undoes it for good. */
async function reorg(org, stack, whileWaiting) {
  const { base, baseProxy, baseRpcUrl } = stack;
  await mintUsdcAt(baseRpcUrl, (await org.get('/v1/org')).base.address, 1_000_000n);
  const wallet = await org.newWallet({ agent_id: 'reorged', funds: null });
  await org.post(`/v1/wallets/${wallet.id}/fund`, { amount: '1', network: 'base' });
  await atRest(stack.services.db);
  const before = await baseOf(stack).client.getBlockNumber();
  baseProxy.set({ safeBlock: before, dropSends: true });
  const { payment } = await org.pay(wallet, '1', { to: randomBaseAddress() }, ASYNC);
  await eventually(() =>
    hasSetTimer(stack.services.workflows.client.workflow.getHandle(payment.workflow_id)),
  );
  await whileWaiting([payment.workflow_id]);
  baseProxy.set({ dropSends: false });
  await reaches(org, `/v1/payments/${payment.id}`, 'settled');
  baseProxy.set({ dropSends: true });
  await base.reorgAfter(Number(before));
  await base.advanceClock(Number(RELAYED_SECONDS) + 1);
  baseProxy.reset();
  await reaches(org, `/v1/payments/${payment.id}`, 'failed');
}

/** Evidence by a signal, and a split by an Update. */
async function dispute(org, { services }, whileWaiting) {
  const { lock, act } = await twoAgents(org);
  const escrow = await lock();
  await act(escrow, 'dispute', { reason: 'Late' });
  const workflow = services.workflows.client.workflow.getHandle(escrow.workflow_id);
  await workflow.signal('evidence', { text: 'It came on time', by: 'On call' });
  await workflow.executeUpdate('evidence', { args: [{ text: 'It did not' }] });
  await whileWaiting([escrow.workflow_id]);
  await workflow.executeUpdate('resolve', { args: [{ outcome: 'split', amount: '4' }] });
}

/** A webhook fails, degrades, is resumed by a signal, and is then held by its receiver. */
async function busyReceiver(org, { services }, whileWaiting) {
  const receiver = await startReceiver((_request, response) => response.writeHead(500).end());
  const settings = {
    url: receiver.url,
    events: ['payment.settled'],
    format: 'standard',
    retry_schedule: [1, 1],
  };
  const { id } = await org.post('/v1/webhooks', settings);
  const [first, second] = [await org.newWallet(), await org.newWallet()];
  await org.pay(first, '1');
  await reaches(org, `/v1/webhooks/${id}`, 'degraded');
  await org.pay(second, '1');
  receiver.respond = (_request, response) => {
    receiver.respond = (_next, reply) => reply.end();
    response.writeHead(503, { 'retry-after': '5' }).end();
  };
  await eventually(() => services.workflows.signal(`webhook/${id}/degraded-1`, 'resume', { by: 'On call' }));
  await eventually(async () => (await org.get(`/v1/webhooks/${id}`)).health.held_until);
  await org.pay(second, '1');
  await whileWaiting([`webhook/${id}/backlog`]);
  await eventually(async () => (await org.get(`/v1/webhooks/${id}`)).backlog === 0);
  await org.delete(`/v1/webhooks/${id}`);
  await receiver.close();
}

/** Through the proxy: a call that is paid for nothing, and one that is approved while its caller is away. */
async function proxied(org, stack, whileWaiting) {
  const policy = { approval_threshold: '1', per_payment_limit: '2' };
  const { key } = await org.asAgent(await org.newWallet({ agent_id: 'proxied', ledger: 'compact', policy }));
  const seller = await startScriptedSeller(stack);
  const call = (path, signal = undefined) =>
    fetch(throughProxy(stack.apiUrl, seller.url + path), { headers: { 'purser-key': key }, signal });
  const newest = async (status) => (await org.all(`/v1/payments?agent_id=proxied&status=${status}`))[0];

  collectThen(seller, async (response) => {
    response.write('half');
    await eventually(() => newest('settled'));
    response.destroy();
  });
  await (await call('/broken')).text().catch(() => {});

  seller.onPaid = seller.serve;
  seller.terms.amount = '1000000';
  const leave = new AbortController();
  call('/dear', leave.signal).catch(() => {});
  const waiting = await eventually(() => newest('awaiting_approval'));
  leave.abort();
  await org.send('POST', `/v1/payments/${waiting.id}/approve`, {}, ASYNC);
  await eventually(() => newest('pending'));
  await whileWaiting([waiting.workflow_id]);
  await (await call('/dear')).text();
  await reaches(org, `/v1/payments/${waiting.id}`, 'settled');
  await seller.close();
}

/** A refill that reaches its limit and waits, until its terms change; and a sale's refund. */
async function teams(org, stack, whileWaiting) {
  await org.post('/v1/teams', { name: 'red', monthly_budget: '2' });
  const refill = { below: '5', to: '6', daily_limit: '2' };
  const wallet = await org.newWallet({ agent_id: 'refilled', team: 'red', funds: null, refill });
  const failed = await eventually(() =>
    stack.services.db.first(sql`select id from refills where failure is not null`),
  );
  await whileWaiting([`refill/${failed.id}`]);
  await org.patch(`/v1/wallets/${wallet.id}`, { refill: null });
  await org.post('/v1/products', {
    slug: 'refunded',
    price: '1',
    pay_to: org.treasuryAddress,
    content: 'Content',
  });
  await org.post('/v1/pay', { agent_id: wallet.id, endpoint: `${stack.apiUrl}/p/refunded` });
  await org.post(`/v1/sales/${(await org.all('/v1/sales'))[0].id}/refund`, { amount: '0.5' });
}

const RELEASED = [
  payments,
  escrows,
  treasury,
  droppedApprovals,
  calls,
  compact,
  proxied,
  dispute,
  busyReceiver,
  teams,
  onBase,
  reorg,
];
/** The parts whose workflows or branches no release has recorded yet. */
export const UNRELEASED = [];

/**
 * Takes every workflow through its main branches. `whileWaiting` is given the ids of workflows that are in the
 * middle of a wait. A disabled webhook is left with every event still queued.
 */
export async function playScenario(org, stack, whileWaiting) {
  const paused = await subscribe(org);
  await org.patch(`/v1/webhooks/${paused.webhook.id}`, { active: false });
  // The outage comes last, since its webhook outlives its receiver.
  for (const part of [...RELEASED, ...UNRELEASED, outage]) await part(org, stack, whileWaiting);
  await reaches(org, `/v1/exports/${(await org.post('/v1/exports', { format: 'csv' })).id}`, 'ready');
  await paused.close();
  return paused.webhook;
}
