// `npm run chaos -- [--seed N] [--operations N] [--faults N]`
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { parseArgs } from 'node:util';
import { startCluster } from './cluster.js';
import { gatherEvidence } from './evidence.js';
import { comeToRest, payAgain, runUnderFaults } from './experiment.js';
import { ALL_FAULTS } from './faults.js';
import { brokenInvariants } from './invariants.js';
import { buildWorld } from './world.js';

const DEFAULTS = { seed: 1, operations: 5000, faults: 50 };
const { values } = parseArgs({
  options: Object.fromEntries(Object.keys(DEFAULTS).map((name) => [name, { type: 'string' }])),
});
const [seed, operations, faults] = Object.entries(DEFAULTS).map(([name, fallback]) => {
  const value = Number(values[name] ?? fallback);
  if (!Number.isInteger(value) || value < 1) throw new Error(`--${name} takes a whole number above zero`);
  return value;
});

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

const cluster = await startCluster(seed);
try {
  const world = await buildWorld(cluster, seed, operations);
  await runUnderFaults(cluster, world, { seed, operations, faults, kinds: ALL_FAULTS, report });
  report('Waiting for everything to end');
  await comeToRest(cluster, world, 600_000);
  const evidence = await gatherEvidence(cluster, world);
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
    evidence.payments.find(({ status }) => status === 'settled'),
  );
  const noticed = Object.keys(brokenInvariants(await gatherEvidence(cluster, world)));
  report(`A payment made twice on purpose breaks: ${noticed.join(', ')}`);
  process.exitCode = isSound && noticed.includes('doublePayment') ? 0 : 1;
  await world.close();
} finally {
  if (process.env.PURSER_TEST_KEEP) {
    writeFileSync(join(cluster.endpoints.dataDir, 'servers.log'), cluster.log());
    report(`Kept ${cluster.endpoints.dataDir}`);
  }
  await cluster.stop();
}
