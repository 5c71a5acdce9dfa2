import { usdc } from '../../src/contracts/amount.js';
import { mintUsdc } from '../../src/dev/chain/faucet.js';
import { apiClient } from '../support/api.js';
import { startCluster } from './cluster.js';
import { gatherEvidence } from './evidence.js';
import { payAgain, runUnderFaults } from './experiment.js';
import { QUICK_FAULTS } from './faults.js';
import { brokenInvariants } from './invariants.js';
import { comeToRest } from './rest.js';
import { buildWorld } from './world.js';

const plan = {
  seed: 7,
  operations: 140,
  payments: 150,
  faults: Object.keys(QUICK_FAULTS).length,
  kinds: QUICK_FAULTS,
};
const cluster = await startCluster(plan.seed);
const world = await buildWorld(cluster, plan);
let evidence;

afterAll(async () => {
  await world.close();
  await cluster.stop();
});

test('a mixed load under kills, restarts and RPC faults breaks no invariant', async () => {
  await runUnderFaults(cluster, world, plan);
  // If a kill ends a sale on Base, its buyer's authorization stays alive for 300 s, and the next look can come 15% later.
  await comeToRest(cluster, world, 400_000);
  evidence = await gatherEvidence(cluster, world);

  expect(brokenInvariants(evidence)).toEqual({});
  expect(evidence.payments.some(({ violation }) => violation?.rule === 'daily_budget')).toBe(true);
  expect(evidence.payments.some(({ call }) => call?.outcome === 'delivered')).toBe(true);
  expect(evidence.proofs.count).toBeGreaterThan(50);
  expect(evidence.escrows.some(({ status }) => status === 'released')).toBe(true);
  expect(new Set(evidence.stops.map(({ how }) => how))).toEqual(
    new Set(['cancelled', 'rejected', 'revoked']),
  );
}, 670_000);

const RESTORE = { forgotten: [{ from: 1000, to: 2000 }] };
const UNCOLLECTED = { endpoint: 'http://127.0.0.1/', failure: { code: 'not_collected' } };
const settled = () => evidence.payments.filter(({ status }) => status === 'settled');
const stopOfPaid = (how, at) => ({ ...RESTORE, stops: [{ id: settled()[0].id, how, at }] });
const missing = (at) => ({
  ...RESTORE,
  accepted: [...evidence.accepted, { request: 'lost', id: 'pay_lost', at }],
});

/** As if one request had been answered with two payments, between a backup and its restore. */
function paidTwice() {
  const ids = settled()
    .filter(({ batch_id }) => !batch_id)
    .slice(0, 2)
    .map(({ id }) => id);
  return {
    forgotten: [{ from: 0, to: Date.now() }],
    accepted: evidence.accepted.map((one) => (ids.includes(one.id) ? { ...one, request: 'twice' } : one)),
  };
}

/** As if a restore had erased a payment and booked it as a gap, and its repeat had been paid. */
function repaidAfterRestore({ balances, wallets: [first, ...others] }) {
  const { id, to, amount } = settled().find(({ network }) => network === 'solana');
  return {
    ...RESTORE,
    erased: [{ id: `pay_0000000000${id.slice(-16)}`, to, amount }],
    balances: { ...balances, [to]: balances[to] + usdc(amount) },
    wallets: [
      { ...first, budget: 2n ** 60n, gaps: [{ network: 'solana', amount: `-${amount}` }] },
      ...others,
    ],
  };
}

test.each([
  ['doublePayment', repaidAfterRestore],
  [
    'overspending',
    ({ wallets }) => ({ wallets: wallets.map((wallet) => ({ ...wallet, budget: wallet.budget / 100n })) }),
  ],
  ['doubleRequest', paidTwice],
  ['paidAfterStop', () => stopOfPaid('cancelled', 999)],
  ['paidAfterStop', () => stopOfPaid('revoked', 2001)],
  ['paidAfterStop', () => stopOfPaid('rejected', 1500)],
  ['lostRequest', () => missing(999)],
  ['lostRequest', ({ accepted }) => ({ accepted: accepted.slice(1) })],
  ['lostRequest', ({ accepted }) => ({ accepted: accepted.filter(({ request }) => !request.includes('#')) })],
  ['lostEvent', ({ events }) => ({ events: events.filter(({ type }) => type !== 'escrow.released') })],
  ['lostEvent', ({ events }) => ({ events: [...events, { id: 'evt_undelivered' }] })],
  ['lostSale', () => ({ sales: [{ id: 'sal_stuck', status: 'pending' }] })],
  ['stalledSeller', ({ payments }) => ({ payments: payments.map((one) => ({ ...one, ...UNCOLLECTED })) })],
  [
    'wrongStatement',
    ({ statements }) => ({ statements: statements.map((one) => ({ ...one, lines: one.lines.slice(1) })) }),
  ],
  ['unproven', ({ payments }) => ({ payments: payments.map((one) => ({ ...one, ledger_entry: null })) })],
  ['disorder', ({ arrivals }) => ({ arrivals: arrivals.map((events) => events.toReversed()) })],
])('the checker reports %s in evidence that shows it', (name, spoil) => {
  expect(Object.keys(brokenInvariants({ ...evidence, ...spoil(evidence) }))).toEqual([name]);
});

test('the checker allows for a request and a cancellation that a restore forgot', () => {
  expect(brokenInvariants({ ...evidence, ...missing(1500), ...stopOfPaid('cancelled', 1500) })).toEqual({});
});

async function payOnBase({ agent_id, basePayee: to }) {
  const api = apiClient(cluster.servers.api[0].url, world.org.key);
  const { id } = await api.post('/v1/payments', { agent_id, to, network: 'base', amount: '0.1' });
  world.accepted.push({ request: 'last', id, at: Date.now() });
}

test.each([
  ['a payment on Base is final and has its entry', payOnBase],
  ['a deposit is booked', ({ address }) => mintUsdc(cluster.endpoints.rpcUrl, address, 1234n)],
])('a run is not at rest before %s', async (_name, lastOperation) => {
  await lastOperation(world.wallets[3]);
  await comeToRest(cluster, world, 60_000);

  expect(brokenInvariants(await gatherEvidence(cluster, world, { withProofs: false }))).toEqual({});
});

test('the checker and the audit both notice a payment that was really made twice', async () => {
  await payAgain(
    cluster,
    world,
    settled().find(({ network }) => network === 'solana'),
  );

  expect(Object.keys(brokenInvariants(await gatherEvidence(cluster, world)))).toEqual([
    'doublePayment',
    'unbooked',
    'wrongStatement',
    'audit',
  ]);
});
