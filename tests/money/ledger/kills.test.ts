import { PublicKey } from '@solana/web3.js';
import { ASYNC } from '../../support/api.js';
import { auditAll } from '../../support/audit.js';
import { spawnWorker } from '../../support/cli.js';
import { startStack } from '../../support/stack.js';
import { eventually, never } from '../../support/wait.js';
import { startScriptedSeller } from '../paid-calls/scripted-seller.js';
import { newCompact } from './compact.js';

// Each starts its work, and answers its payments.
const single = async (agent) => [(await agent.pay('0.25', {}, ASYNC)).payment];
const batch = async (agent) =>
  (await agent.batch([{ amount: '0.10' }, { amount: '0.15' }], ASYNC)).body.payments;
const call = async (agent, seller) => [(await agent.buy(seller.url, {}, ASYNC)).payment];
const MOMENTS = [
  { start: single, stopsAt: 'signed' },
  { start: single, stopsAt: 'landed' },
  { start: batch, stopsAt: 'signed' },
  { start: batch, stopsAt: 'landed' },
  { start: call, stopsAt: 'seller has not collected' },
  { start: call, stopsAt: 'seller has collected' },
  // The report of a call that has ended, and the draw beside it.
  { start: call, stopsAt: 'signed' },
  { start: call, stopsAt: 'landed' },
];

let stack: Awaited<ReturnType<typeof startStack>>;
let worker: Awaited<ReturnType<typeof spawnWorker>>;
afterAll(async () => {
  await worker?.stop();
  await stack?.stop();
});

// One kill catches work at each moment, since every kill costs the wait for Temporal to notice.
test('a worker killed at any step leaves the wallet, the ledger and the events true', async () => {
  stack = await startStack({ worker: false });
  worker = await spawnWorker(stack.env);
  const runs = await Promise.all(
    MOMENTS.map(async (moment) => {
      const [agent, seller] = await Promise.all([newCompact(stack), startScriptedSeller(stack)]);
      return { ...moment, agent, seller, isReached: false, payments: [] };
    }),
  );
  function stop(run) {
    run.isReached = true;
    return never();
  }
  stack.proxy.set({
    async onRequest({ method, params }) {
      if (method !== 'sendTransaction') return undefined;
      const wire = Buffer.from(params[0], 'base64');
      const run = runs.find(({ agent }) => wire.includes(new PublicKey(agent.wallet.address).toBuffer()));
      if (run.stopsAt === 'landed' && !run.isReached)
        await run.agent.chain.connection.sendRawTransaction(wire);
      return stop(run);
    },
  });
  for (const run of runs) {
    const { seller, stopsAt } = run;
    if (stopsAt === 'seller has not collected') seller.onPaid = () => stop(run);
    if (stopsAt === 'seller has collected')
      seller.onPaid = () => seller.collect(seller.credentials[0]).then(() => stop(run));
    run.payments = await run.start(run.agent, seller);
  }
  await eventually(() => runs.every(({ isReached }) => isReached));

  await worker.stop('SIGKILL');
  stack.proxy.reset();
  for (const { seller } of runs) seller.onPaid = seller.serve;
  worker = await spawnWorker(stack.env);

  for (const { agent, seller, start, payments } of runs) {
    for (const payment of payments) await agent.expectAnnounced(payment);
    expect(await agent.chain.balance(start === call ? seller.payTo : agent.org.payee)).toBe(250_000n);
    expect((await agent.ledger()).entryCount).toBe(BigInt(payments.length));
    await agent.expectBooks('19.75', '0.25');
    await seller.close();
  }
  expect((await auditAll(stack.services)).differences).toEqual([]);
});
