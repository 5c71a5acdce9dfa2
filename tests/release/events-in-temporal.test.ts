import { Keypair, VersionedTransaction } from '@solana/web3.js';
import { EVENT_TYPES } from '../../src/contracts/schemas/event.js';
import { atRest } from '../money/base/agent.js';
import { headersFor } from '../money/base/buyer.js';
import { putOnSale } from '../money/sales/buyer.js';
import { baseOf, newBaseAccount, randomBaseAddress } from '../support/base.js';
import { chainOf } from '../support/chain.js';
import { twoAgents } from '../support/escrow.js';
import { newOrg } from '../support/org.js';
import { subscribe } from '../support/receiver.js';
import { startStack } from '../support/stack.js';
import { eventually } from '../support/wait.js';
import { playScenario } from './scenario.js';

const stack = await startStack({ base: true });
afterAll(() => stack.stop());

/** A withdrawal and a sale that a reorg undoes for good. */
async function undoOnBase(org) {
  const { base, baseProxy } = stack;
  const buyer = await newBaseAccount(stack, { usdc: 10_000n });
  const { url } = await putOnSale(org, 'products', { pay_to: randomBaseAddress(), content: 'x' });
  await atRest(stack.services.db);
  const before = await baseOf(stack).client.getBlockNumber();
  baseProxy.set({ safeBlock: before });
  await org.post('/v1/org/withdraw', { amount: '1', to: randomBaseAddress() });
  // The chain's clock is ahead by now, so the buyer's own would give too short a life.
  const validBefore = String((await baseOf(stack).client.getBlock()).timestamp + 100n);
  await fetch(url, { headers: await headersFor(buyer, url, { validBefore }) });
  baseProxy.set({ dropSends: true });
  await base.reorgAfter(Number(before));
  await base.advanceClock(3600);
  baseProxy.reset();
}

/** The kinds of event that the scenario does not make. */
async function playTheRest(org) {
  const policy = { daily_budget: '2', rate_limit: { calls: 1, window_seconds: 600 } };
  const wallet = await org.newWallet({ policy, funds: '6' });
  for (const amount of ['1.5', '0.1']) await org.pay(wallet, amount);
  await org.post('/v1/sessions', { agent_id: wallet.id, budget: '1', ttl_seconds: 1 });
  for (const action of ['freeze', 'unfreeze']) await org.post(`/v1/wallets/${wallet.id}/${action}`);

  const guardian = Keypair.generate();
  await chainOf(stack).connection.requestAirdrop(guardian.publicKey, 1e9);
  const proposed = await org.post(`/v1/wallets/${wallet.id}/guard`, {
    guardian: guardian.publicKey.toBase58(),
    daily_cap: '1',
  });
  const transaction = VersionedTransaction.deserialize(Buffer.from(proposed.transaction, 'base64'));
  transaction.sign([guardian]);
  await chainOf(stack).connection.sendTransaction(transaction);

  const { lock, act } = await twoAgents(org);
  const escrow = await lock();
  const { deadline } = (await act(escrow, 'dispute', { reason: 'Late' })).body;
  await undoOnBase(org);
  const lastDay = Date.parse(deadline) / 1000 - 86_400;
  await stack.chain.advanceClock(lastDay - (await stack.solana.chain.now()) + 60);
  // The gateway reuses a reading of the chain's clock for a moment.
  await eventually(async () => (await stack.solana.chain.now()) >= lastDay);
  await stack.services.workflows.client.workflow.getHandle(escrow.workflow_id).signal('wake');
}

test('every kind of event can be found in Temporal by its EventId', async () => {
  const org = await newOrg(stack);
  await playScenario(org, stack, async () => {});
  await playTheRest(org);
  const { client } = stack.services.workflows;
  // A test event is not in the log.
  const { event_id } = await org.post(`/v1/webhooks/${(await subscribe(org, ['ping'])).webhook.id}/test`);

  await eventually(async () => {
    const events = [...(await org.all('/v1/events')), { id: event_id, type: 'ping' }];
    const lost = [];
    for (const { id, type } of events)
      if ((await client.workflow.count(`EventId = "${id}"`)).count === 0) lost.push(type);
    expect([lost, EVENT_TYPES.filter((kind) => !events.some(({ type }) => type === kind))]).toEqual([[], []]);
    return true;
  }, 30_000);
}, 400_000);
