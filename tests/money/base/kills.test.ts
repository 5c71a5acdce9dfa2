import { sql } from '../../../src/platform/db/database.js';
import { ASYNC } from '../../support/api.js';
import { auditAll } from '../../support/audit.js';
import { spawnWorker } from '../../support/cli.js';
import { startStack } from '../../support/stack.js';
import { eventually, never } from '../../support/wait.js';
import { newBaseAgent, startBaseScriptedSeller } from './agent.js';

let stack: Awaited<ReturnType<typeof startStack>>;
let worker: Awaited<ReturnType<typeof spawnWorker>>;
afterAll(async () => {
  await worker?.stop();
  await stack?.stop();
});

// One kill catches work at each moment, since every kill costs the wait for Temporal to notice.
test('a worker killed at any step on Base neither pays twice nor loses a payment', async () => {
  stack = await startStack({ base: true, worker: false });
  worker = await spawnWorker(stack.env);
  const { db } = stack.services;
  const [agent, ...sellers] = await Promise.all([
    newBaseAgent(stack),
    ...[1, 2, 3].map(() => startBaseScriptedSeller(stack)),
  ]);
  const [uncollected, unanswered, late] = sellers;
  stack.baseProxy.set({ safeBlock: await agent.base.client.getBlockNumber() });
  const unsafe = (await agent.payOnBase('1')).payment;

  let stopped = 0;
  const stop = () => {
    stopped += 1;
    return never();
  };
  uncollected.onPaid = stop;
  unanswered.onPaid = () => unanswered.collect(unanswered.credentials[0]).then(stop);
  late.onPaid = (response) => response.end('content');
  const calls = [];
  for (const seller of sellers)
    calls.push((await agent.buy(seller.url, {}, seller === late ? {} : ASYNC)).payment);

  let isLanding = true;
  stack.baseProxy.set({
    async onRequest({ method, params }) {
      if (method !== 'eth_sendRawTransaction') return undefined;
      if (isLanding) await agent.base.client.sendRawTransaction({ serializedTransaction: params[0] });
      return stop();
    },
  });
  const unbooked = (await agent.payOnBase('2', {}, ASYNC)).payment;
  await eventually(() => stopped >= 3);
  isLanding = false;
  const unsent = (await agent.payOnBase('4', {}, ASYNC)).payment;
  await agent.org.send(
    'POST',
    `/v1/wallets/${agent.wallet.id}/withdraw`,
    { amount: '8', to: agent.payee },
    ASYNC,
  );
  await eventually(() => stopped >= 5);

  await worker.stop('SIGKILL');
  stack.baseProxy.reset();
  await late.collect(late.credentials[0]);
  for (const seller of sellers) seller.onPaid = seller.serve;
  worker = await spawnWorker(stack.env);

  for (const payment of [unsafe, unbooked, unsent, ...calls]) await agent.expectAnnounced(payment);
  for (const { payTo, credentials } of sellers) {
    expect(new Set(credentials.map(({ payload }) => payload.signature)).size).toBe(1);
    expect(await agent.base.balance(payTo)).toBe(250_000n);
  }
  await agent.expectBase('4.25', '7.75');
  expect(await agent.base.balance(agent.payee)).toBe(15_000_000n);
  await eventually(async () => !(await db.first(sql`select from authorizations where not is_final`)));
  expect((await auditAll(stack.services, { orgId: agent.org.id })).differences).toEqual([]);
  await Promise.all(sellers.map((seller) => seller.close()));
});
