// `npm run chaos -- [--seed N] [--operations N] [--payments N] [--faults N] [--only WORDS] [--base-alone]`

import { parseArgs } from 'node:util';
import { startCluster } from './cluster.js';
import { ALL_FAULTS } from './faults.js';
import { playExperiment } from './report.js';

const DEFAULTS = { seed: 1, operations: 7500, payments: 100_000, faults: 100 };
const { values } = parseArgs({
  options: {
    ...Object.fromEntries([...Object.keys(DEFAULTS), 'only'].map((name) => [name, { type: 'string' }])),
    'base-alone': { type: 'boolean' },
  },
});
const isBaseAlone = values['base-alone'];
const [seed, operations, payments, faults] = Object.entries(DEFAULTS).map(([name, fallback]) => {
  const value = Number(values[name] ?? fallback);
  if (!Number.isInteger(value) || value < 1) throw new Error(`--${name} takes a whole number above zero`);
  return value;
});

const kinds = Object.fromEntries(
  Object.entries(ALL_FAULTS).filter(
    ([name, { needsSolana }]) => name.includes(values.only ?? '') && !(isBaseAlone && needsSolana),
  ),
);
if (Object.keys(kinds).length === 0)
  throw new Error(`--only takes a part of a fault's name: ${Object.keys(ALL_FAULTS).join('; ')}`);

const networks = isBaseAlone ? 'base' : 'solana,base,tempo';
await playExperiment(await startCluster(seed, { networks }), {
  seed,
  operations,
  payments,
  faults,
  kinds,
  isWide: true,
});
