// What `doctor` says of the servers around Purser: a pooler, the clocks, the signer's token, and push.

import pg from 'pg';
import type { Push } from '../src/networks/solana/push/push.js';
import { setClock } from '../src/platform/clock.js';
import type { Database } from '../src/platform/db/database.js';
import { describeError, SetupError } from '../src/platform/errors.js';
import { liveProcesses } from '../src/platform/heartbeat.js';
import type { Transit } from '../src/platform/transit.js';
import { ENDING_SHARE } from '../src/platform/transit-token.js';

const NOTABLE_SKEW_MS = 2000;

/** In transaction mode a pooler gives one connection's server to another as soon as that is idle. */
export async function requireSessions(connectionString: string): Promise<void> {
  const [first, second] = [new pg.Client({ connectionString }), new pg.Client({ connectionString })];
  const serverOf = async (client: pg.Client): Promise<number> =>
    (await client.query('select pg_backend_pid() as pid')).rows[0].pid;
  try {
    await first.connect();
    const before = await serverOf(first);
    await second.connect();
    await second.query('begin');
    if ((await serverOf(second)) === before || (await serverOf(first)) !== before)
      throw new SetupError(
        'DATABASE_URL leads to a pooler in transaction mode, which loses the locks, notifications and settings of a session. Use session mode, or Postgres itself.',
      );
  } finally {
    await Promise.allSettled([first.end(), second.end()]);
  }
}

export async function clockWarnings(db: Database): Promise<string[]> {
  const clocks = [
    { name: 'this machine', skewMs: await setClock(db) },
    ...(await liveProcesses(db)).map(({ role, host, skew_ms }) => ({
      name: `the ${role === 'api' ? 'API' : role} on ${host}`,
      skewMs: skew_ms,
    })),
  ];
  const warnings = clocks
    .filter(({ skewMs }) => Math.abs(skewMs) >= NOTABLE_SKEW_MS)
    .map(
      ({ name, skewMs }) =>
        `The clock of ${name} is ${Math.round(Math.abs(skewMs) / 1000)} s ${skewMs > 0 ? 'behind' : 'ahead of'} Postgres's. Sellers and receivers go by their own, so set it right.`,
    );
  return [...new Set(warnings)];
}

export async function inspectToken(transit: Transit): Promise<{ found: string; warnings: string[] }> {
  const life = await transit.tokenLife().catch(() => undefined);
  if (!life)
    return {
      found: "its token's expiry is unknown",
      warnings: ['The token cannot look itself up, so Purser cannot renew it. Give it the default policy.'],
    };
  if (life.secondsLeft === Number.POSITIVE_INFINITY)
    return { found: 'its token never expires', warnings: [] };
  const isEnding = !life.isRenewable || life.shareLeft < ENDING_SHARE;
  return {
    found: `its token expires at ${new Date(Date.now() + life.secondsLeft * 1000).toISOString().slice(0, -5)}Z${isEnding ? '' : ', unless a running process renews it'}`,
    warnings: isEnding
      ? [
          'The token is not being renewed, and payments will wait once it expires. Replace it, best with a periodic one.',
        ]
      : [],
  };
}

export async function inspectPush(push: Push | undefined, programId: string): Promise<{ found: string }> {
  const channel = push?.open({ onAccount() {}, onTransaction() {} });
  try {
    await channel?.watch({ accounts: [], mentions: programId });
    return { found: 'it takes a subscription' };
  } catch (error) {
    throw new SetupError(
      `${describeError(error)}. Purser polls meanwhile. Check SOLANA_WS_URL, or SOLANA_GEYSER_URL and its token.`,
    );
  } finally {
    channel?.close();
  }
}
