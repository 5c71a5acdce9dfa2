// `npm run chaos -- [--seed N] [--operations N] [--payments N] [--faults N]`

import { parseArgs } from 'node:util';
import { startCluster } from './cluster.js';
import { ALL_FAULTS } from './faults.js';
import { playExperiment } from './report.js';

const DEFAULTS = { seed: 1, operations: 7500, payments: 100_000, faults: 100 };
const { values } = parseArgs({
  options: Object.fromEntries(Object.keys(DEFAULTS).map((name) => [name, { type: 'string' }])),
});
const [seed, operations, payments, faults] = Object.entries(DEFAULTS).map(([name, fallback]) => {
  const value = Number(values[name] ?? fallback);
  if (!Number.isInteger(value) || value < 1) throw new Error(`--${name} takes a whole number above zero`);
  return value;
});

await playExperiment(await startCluster(seed), { seed, operations, payments, faults, kinds: ALL_FAULTS });
