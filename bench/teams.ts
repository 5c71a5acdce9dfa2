import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { mintUsdcAt } from '../src/dev/anvil/faucet.js';
import { sql } from '../src/platform/db/database.js';
import { runPurser } from '../tests/support/cli.js';
import { newOrg, withDatabase } from '../tests/support/org.js';
import { eventually } from '../tests/support/wait.js';
import type { Figure } from './measure.js';
import { alternate, ratio, run } from './measure.js';
import { newPayer } from './payer.js';
import { AT_ONCE, WARM_UP } from './payments.js';
import type { Rig } from './rig.js';

const WALLETS = 200;
const PER_ROUND = 250;
const REFILLED = '{ refill: { below: 1, to: 2, daily_limit: 2, network: base } }';

/** The whole command, until each of its wallets is refilled, on Base alone. */
export async function apply(rig: Rig): Promise<Figure[]> {
  const org = await newOrg(rig);
  await mintUsdcAt(rig.baseRpcUrl, (await org.get('/v1/org')).base.address, 10_000_000_000n);
  const file = join(rig.dataDir, 'purser.yaml');
  let made = 0;

  async function secondsFor(count: number, fields = REFILLED): Promise<[applied: number, funded: number]> {
    const entry = (): string => `  w${made++}: ${fields}\n`;
    writeFileSync(file, `wallets:\n${Array.from({ length: count }, entry).join('')}`);
    const startedAt = performance.now();
    const seconds = (): number => (performance.now() - startedAt) / 1000;
    const { code, stderr } = await runPurser(['apply', '-f', file], {
      PURSER_URL: rig.apiUrl,
      PURSER_API_KEY: org.key,
    });
    if (code !== 0) throw new Error(stderr);
    const applied = seconds();
    await withDatabase(rig, (db) =>
      eventually(async () => !(await db.first(sql`select from refills limit 1`)), 300_000),
    );
    return [applied, seconds()];
  }

  await secondsFor(5);
  const [one, many] = [await secondsFor(1), await secondsFor(WALLETS)];
  const [[oneBare], [manyBare]] = [await secondsFor(1, '{}'), await secondsFor(WALLETS, '{}')];
  return [
    ratio('Applying 200 wallets, against one', [[many[0], one[0]]], ' s', { atMost: 10 }),
    ratio('The same, until each is funded on Base', [[many[1], one[1]]], ' s', undefined),
    ratio('Applying them without refills', [[manyBare, oneBare]], ' s', undefined),
  ];
}

export async function team(rig: Rig): Promise<Figure[]> {
  const { org, wallet, pay, close } = await newPayer(rig);
  await org.post('/v1/teams', { name: 'red', daily_budget: '100000', monthly_budget: '100000' });
  async function rateIn(name: string | null): Promise<number> {
    await org.patch(`/v1/wallets/${wallet.id}`, { team: name });
    return (await run(PER_ROUND, AT_ONCE, pay)).perSecond;
  }

  await run(WARM_UP, AT_ONCE, pay);
  const rounds = await alternate(
    () => rateIn('red'),
    () => rateIn(null),
  ).finally(close);
  return [ratio("Whole payments under a team's budgets, against none", rounds, '/s', { atLeast: 0.9 })];
}
