// `npm run bench` runs every experiment, and `npm run bench -- payments draining` the named ones.

import { cpus } from 'node:os';
import { base } from './base.js';
import { calls } from './calls.js';
import { compact } from './compact.js';
import { cost } from './cost.js';
import { draining, limited, memory } from './drain.js';
import { entries } from './entries.js';
import { hanging } from './hanging.js';
import type { Figure } from './measure.js';
import { migration } from './migration.js';
import { burst, replies } from './overload.js';
import { payments } from './payments.js';
import { free, proxy } from './proxy.js';
import { push, watching } from './push.js';
import { type Rig, startRig } from './rig.js';
import { report, rows } from './rows.js';
import { sales } from './sales.js';
import { sellers } from './sellers.js';
import { signer } from './signer.js';
import { apply, team } from './teams.js';
import { temporal } from './temporal.js';
import { wallets } from './wallets.js';

const EXPERIMENTS: Record<string, (rig: Rig) => Promise<Figure[]>> = {
  payments,
  burst,
  replies,
  cost,
  hanging,
  draining,
  limited,
  memory,
  rows,
  report,
  team,
  apply,
  calls,
  compact,
  entries,
  base,
  sales,
  sellers,
  proxy,
  free,
  signer,
  wallets,
  push,
  watching,
  migration,
};
/** Only when named, since it needs a server that has to be built first. */
const ON_REQUEST: typeof EXPERIMENTS = { temporal };

/** The others run on Solana and Base. */
const NETWORKS = new Map([
  [sellers, 'solana,base,tempo'],
  [apply, 'base'],
]);

function isMet({ value = Number.NaN, target }: Figure): boolean {
  if (!target) return true;
  return 'atLeast' in target ? value >= target.atLeast : value <= target.atMost;
}

function lineOf(figure: Figure): string {
  const { work, measured, baseline, value, spread, target } = figure;
  const times = baseline ? '×' : '';
  const bound = target && ('atLeast' in target ? `≥ ${target.atLeast}` : `≤ ${target.atMost}`);
  const verdict = bound && `${bound}${times}: ${isMet(figure) ? 'met' : 'MISSED'}`;
  return `| ${[work, measured, baseline, baseline && `${value?.toFixed(2)}×`, spread, verdict].map((cell) => cell ?? '').join(' | ')} |`;
}

const names = process.argv.length > 2 ? process.argv.slice(2) : Object.keys(EXPERIMENTS);
const chosen = names.map((name) => {
  const experiment = EXPERIMENTS[name] ?? ON_REQUEST[name];
  if (!experiment)
    throw new Error(`There is no experiment "${name}". Choose from: ${Object.keys(EXPERIMENTS).join(', ')}`);
  return experiment;
});

console.log(`${cpus().length} × ${cpus()[0]?.model}, Node.js ${process.versions.node}\n`);
console.log('| Work | Purser | Baseline | Ratio | Rounds | Target |\n|---|---|---|---|---|---|');
for (const experiment of chosen) {
  const rig = await startRig(NETWORKS.get(experiment));
  const figures = await experiment(rig).finally(rig.stop);
  for (const figure of figures) console.log(lineOf(figure));
  if (!figures.every(isMet)) process.exitCode = 1;
}
