import { startCluster } from './cluster.js';
import { gatherEvidence } from './evidence.js';
import { comeToRest, payAgain, runUnderFaults } from './experiment.js';
import { QUICK_FAULTS } from './faults.js';
import { brokenInvariants } from './invariants.js';
import { buildWorld } from './world.js';

const plan = { seed: 7, operations: 180, faults: Object.keys(QUICK_FAULTS).length, kinds: QUICK_FAULTS };
const cluster = await startCluster(plan.seed);
const world = await buildWorld(cluster, plan.seed, plan.operations);
let evidence;

afterAll(async () => {
  await world.close();
  await cluster.stop();
});

test('a mixed load under kills, restarts and RPC faults breaks no invariant', async () => {
  await runUnderFaults(cluster, world, plan);
  await comeToRest(cluster, 150_000);
  evidence = await gatherEvidence(cluster, world);

  expect(brokenInvariants(evidence)).toEqual({});
  expect(evidence.payments.some(({ violation }) => violation?.rule === 'daily_budget')).toBe(true);
  expect(evidence.payments.some(({ call }) => call?.outcome === 'delivered')).toBe(true);
  expect(evidence.escrows.some(({ status }) => status === 'released')).toBe(true);
}, 420_000);

test.each([
  [
    'overspending',
    ({ wallets }) => ({ wallets: wallets.map((wallet) => ({ ...wallet, budget: wallet.budget / 100n })) }),
  ],
  ['lostRequest', ({ accepted }) => ({ accepted: [...accepted, 'pay_lost'] })],
  ['lostEvent', ({ events }) => ({ events: events.filter(({ type }) => type !== 'escrow.released') })],
  ['lostEvent', ({ events }) => ({ events: [...events, { id: 'evt_undelivered' }] })],
  ['disorder', ({ arrivals }) => ({ arrivals: arrivals.map((events) => events.toReversed()) })],
])('the checker reports %s in evidence that shows it', (name, spoil) => {
  expect(Object.keys(brokenInvariants({ ...evidence, ...spoil(evidence) }))).toEqual([name]);
});

test('the checker and the audit both notice a payment that was really made twice', async () => {
  await payAgain(
    cluster,
    world,
    evidence.payments.find(({ status }) => status === 'settled'),
  );

  expect(Object.keys(brokenInvariants(await gatherEvidence(cluster, world)))).toEqual([
    'doublePayment',
    'audit',
  ]);
});
