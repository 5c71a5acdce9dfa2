import { answerOf } from '../../../src/dev/anvil/rpc.js';
import { ASYNC } from '../../support/api.js';
import { spawnWorker } from '../../support/cli.js';
import { readPayment } from '../../support/product/money.js';
import { startStack } from '../../support/stack.js';
import { startTempoSeller } from '../../support/tempo.js';
import { eventually } from '../../support/wait.js';
import { expectCleanAudit } from '../base/agent.js';
import { newTempoAgent } from './agent.js';

const stack = await startStack({ base: true, tempo: true, worker: false });
let worker = await spawnWorker(stack.env);
afterAll(async () => {
  await worker.stop();
  await stack.stop();
});

// One kill catches work at each moment, since every kill costs the wait for Temporal to notice.
test('a worker killed at any step on Tempo neither pays twice nor loses a payment', async () => {
  const [agent, ...sellers] = await Promise.all([
    newTempoAgent(stack),
    ...[false, true, false].map((isSponsored) => startTempoSeller(stack, { isSponsored })),
  ]);
  const [uncollected, unanswered, unsigned] = sellers;
  const reached = new Set();
  function stopAt(step) {
    reached.add(step);
    return never();
  }
  uncollected.intercept = () => stopAt('uncollected');
  unanswered.intercept = (_response, collect) => collect(() => stopAt('unanswered'));
  const payments = [];
  const start = async (asking) => payments.push((await asking).payment);
  for (const { url } of [uncollected, unanswered]) await start(agent.buy(url, {}, ASYNC));
  await eventually(() => reached.size === 2);

  stack.tempoProxy.set({
    async onRequest({ method, params }) {
      if (method !== 'eth_sendRawTransaction') return undefined;
      if (!reached.has('unbooked')) await answerOf(stack.tempoRpcUrl, { method, params });
      return stopAt(reached.has('unbooked') ? params[0] : 'unbooked');
    },
  });
  await start(agent.payOnTempo('2', {}, ASYNC));
  await eventually(() => reached.has('unbooked'));
  await start(agent.payOnTempo('4', {}, ASYNC));
  await agent.org.send(
    'POST',
    `/v1/wallets/${agent.wallet.id}/withdraw`,
    { amount: '8', to: agent.payee, network: 'tempo' },
    ASYNC,
  );
  await eventually(() => reached.size >= 5);
  stack.tempoProxy.set({ onRequest: () => stopAt('unsigned') });
  await start(agent.buy(unsigned.url, {}, ASYNC));
  await eventually(
    async () => (await readPayment(stack.services.db, payments.at(-1).id)).state === 'reserved',
  );

  await worker.stop('SIGKILL');
  stack.tempoProxy.reset();
  for (const seller of sellers) seller.intercept = (_response, collect) => collect();
  worker = await spawnWorker(stack.env);

  const [first, ...others] = await Promise.all(payments.map(agent.ended));
  expect(others.map(({ status }) => status)).toEqual(Array(4).fill('settled'));
  // A seller's transaction lives for 25 s, which may be over before a worker sends it again.
  const isCollected = first.status === 'settled';
  expect(await Promise.all(sellers.map(({ payTo }) => agent.tempo.balance(payTo)))).toEqual([
    isCollected ? 250_000n : 0n,
    250_000n,
    250_000n,
  ]);
  expect(sellers.map(({ credentials }) => new Set(credentials).size)).toEqual([1, 1, 1]);
  expect(await agent.tempo.balance(agent.payee)).toBe(14_000_000n);
  await agent.expectTempo(isCollected ? '5.25' : '5.50');
  await expectCleanAudit(stack.services, agent);
}, 240_000);
