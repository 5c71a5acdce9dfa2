import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { formatAmount } from '../../src/contracts/amount.js';
import type { Cluster } from './cluster.js';
import { gatherEvidence } from './evidence.js';
import type { Plan } from './experiment.js';
import { payAgain, runUnderFaults } from './experiment.js';
import { brokenInvariants, lostIn } from './invariants.js';
import { comeToRest } from './rest.js';
import { buildWorld } from './world.js';

const startedAt = Date.now();
const report = (line) =>
  console.log(`${String(Math.round((Date.now() - startedAt) / 1000)).padStart(5)} s  ${line}`);

function tally(items) {
  const counts = {};
  for (const { status, failure } of items) {
    const name = failure ? `${status} (${failure.code})` : status;
    counts[name] = (counts[name] ?? 0) + 1;
  }
  return JSON.stringify(counts);
}

/** Plays a plan, prints what came of it, stops the cluster and sets the exit code. */
export async function playExperiment(cluster: Cluster, plan: Plan) {
  const { operations, faults } = plan;
  try {
    const world = await buildWorld(cluster, plan);
    await runUnderFaults(cluster, world, { ...plan, report });
    report('Waiting for everything to end');
    await comeToRest(cluster, world, 600_000);
    const evidence = await gatherEvidence(cluster, world);
    const { payments, wallets, proofs, sales } = evidence;
    report(`Requests: ${world.requests.size}; payments: ${payments.length}; proofs checked: ${proofs.count}`);
    report(`In batches: ${tally(payments.filter(({ batch_id }) => batch_id))}`);
    report(`On Base: ${tally(payments.filter(({ network }) => network === 'base'))}`);
    report(`On Tempo: ${tally(payments.filter(({ network }) => network === 'tempo'))}`);
    report(`By usage: ${tally(payments.filter(({ scheme }) => scheme === 'upto'))}`);
    report(
      `Blocked by the team's budget: ${payments.filter(({ violation }) => violation?.rule === 'team_budget').length}`,
    );
    report(
      `Sales: ${tally(sales)}; refunded: ${sales.filter(({ refunded_amount }) => refunded_amount !== '0.00').length}`,
    );
    const gaps = wallets.flatMap((wallet) => wallet.gaps);
    report(
      `Restores of Postgres: ${world.forgotten.length}; gaps: ${gaps.length}, of ${formatAmount(lostIn(gaps))} USDC`,
    );
    report(`Direct payments: ${tally(evidence.payments.filter(({ call }) => !call))}`);
    report(`Paid calls: ${tally(evidence.payments.filter(({ call }) => call))}`);
    report(`Escrows: ${tally(evidence.escrows)}; transfers: ${tally(evidence.transfers)}`);
    report(
      `Events: ${evidence.events.length}; taken by the receivers, with repeats: ${evidence.arrivals.map(({ length }) => length)}`,
    );
    report(`Acknowledged stops: ${tally(evidence.stops.map(({ how }) => ({ status: how })))}`);
    const broken = brokenInvariants(evidence);
    const isSound = Object.keys(broken).length === 0;
    report(
      isSound
        ? `Every invariant holds after ${operations} operations and ${faults} faults`
        : JSON.stringify(broken, null, 2),
    );

    await payAgain(
      cluster,
      world,
      payments.find(
        ({ status, network }) => status === 'settled' && network === (cluster.hasSolana ? 'solana' : 'base'),
      ),
    );
    const noticed = Object.keys(
      brokenInvariants(await gatherEvidence(cluster, world, { withProofs: false })),
    );
    report(`A payment made twice on purpose breaks: ${noticed.join(', ')}`);
    process.exitCode = isSound && noticed.includes('unbooked') ? 0 : 1;
    await world.close();
  } finally {
    if (process.env.PURSER_TEST_KEEP) {
      writeFileSync(join(cluster.endpoints.dataDir, 'servers.log'), cluster.log());
      report(`Kept ${cluster.endpoints.dataDir}`);
    }
    await cluster.stop();
  }
}
