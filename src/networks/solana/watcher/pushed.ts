// With push, an account is read when the node says that it has changed. A slow poll finds what no message told.

import { setTimeout as sleep } from 'node:timers/promises';
import { sql } from '../../../platform/db/database.js';
import { readEpoch } from '../../../store/restores.js';
import { followGuardians } from '../guard/follow.js';
import { createCover } from '../push/cover.js';
import type { Push } from '../push/push.js';
import type { Solana } from '../solana.js';
import { isOff, pollAccounts } from './notice.js';
import { accountsWithRetries } from './unread.js';
import { type Booked, SELECT_BOOKED } from './watched.js';

/** What one call reads. Each round takes the next so many of the accounts that push covers. */
const POLLED_EACH_ROUND = 100;
const GUARDIANS_EVERY_ROUNDS = 12;
/** Anyone can cause messages, so these bound the reads that they lead to. */
const PAUSES_MS = { accounts: 200, program: 1000 };
const MAX_NOTED = 20_000;

/** Hands what is noted to `work`, one run at a time and with a pause after each. */
function drained<Value>(
  pauseMs: number,
  work: (noted: Map<string, Value>) => Promise<unknown>,
): (key: string, value: Value) => void {
  let noted = new Map<string, Value>();
  let isRunning = false;
  async function drain(): Promise<void> {
    for (isRunning = true; noted.size > 0; await sleep(pauseMs)) {
      const taken = noted;
      noted = new Map();
      await work(taken);
    }
    isRunning = false;
  }
  return (key, value) => {
    if (noted.size < MAX_NOTED) noted.set(key, value);
    if (!isRunning) void drain();
  };
}

/** Looks for deposits and for guardians' actions until `signal` ends it. */
export async function followPush(solana: Solana, push: Push, signal: AbortSignal): Promise<void> {
  const { db, chain, log, options } = solana;
  const warn = (err: unknown): unknown => signal.aborted || log.warn({ err }, 'a look at the chain failed');
  /** Read in the next round too: the node that is read may lag the one that pushes, and a scan may stop half-way. */
  const suspects = new Set<string>();

  async function readChanged(balances: Map<string, bigint>): Promise<void> {
    const booked = await db.rows<Booked>(
      sql`${SELECT_BOOKED} where token_account = any(${[...balances.keys()]})`,
    );
    const changed = booked
      .filter((one) => isOff(one, balances.get(one.token_account) ?? 0n))
      .map(({ token_account }) => token_account);
    for (const account of changed) suspects.add(account);
    if (changed.length > 0) await pollAccounts(solana, signal, changed);
  }

  let areGuardiansDue = false;
  async function readProgram(signatures: Map<string, unknown>): Promise<void> {
    const isForeign = await db.first(sql`
      select from unnest(${[...signatures.keys()]}::text[]) heard where not exists (select from chain_transactions where signature = heard)`);
    if (!isForeign) return;
    areGuardiansDue = true;
    await followGuardians(solana, signal);
  }

  const onTransaction = drained(PAUSES_MS.program, (noted) => readProgram(noted).catch(warn));
  const cover = createCover(
    push,
    chain.program.programId.toBase58(),
    {
      onAccount: drained<bigint>(PAUSES_MS.accounts, (noted) => readChanged(noted).catch(warn)),
      onTransaction: (signature) => onTransaction(signature, true),
    },
    log,
  );
  let [polledUpTo, restoredAt] = ['', Number.NaN];

  async function poll(round: number): Promise<void> {
    const rows = await db.rows<Booked>(sql`select token_account from (${SELECT_BOOKED}) booked`);
    const all = rows.map(({ token_account }) => token_account).sort();
    const [{ unbroken, hasProgram }, { since }, toRetry] = await Promise.all([
      cover.extend(all),
      readEpoch(db),
      accountsWithRetries(db),
    ]);
    // A restore changes the books, of which no node tells.
    const isRestored = since !== restoredAt;
    const next = all.filter((account) => account > polledUpTo).slice(0, POLLED_EACH_ROUND);
    for (const account of [
      ...next,
      ...toRetry,
      ...all.filter((account) => isRestored || !unbroken.has(account)),
    ])
      suspects.add(account);
    [polledUpTo, restoredAt] = [next.at(-1) === all.at(-1) ? '' : (next.at(-1) ?? ''), since];
    areGuardiansDue ||= isRestored || !hasProgram || round % GUARDIANS_EVERY_ROUNDS === 0;

    const due = [...suspects];
    const scanned = new Set(await pollAccounts(solana, signal, due));
    for (const account of due) if (!scanned.has(account)) suspects.delete(account);
    if (areGuardiansDue) await followGuardians(solana, signal);
    areGuardiansDue = false;
  }

  try {
    for (let round = 0; !signal.aborted; round += 1) {
      await poll(round).catch(warn);
      await sleep(options.depositPollSeconds * 1000, undefined, { signal });
    }
  } finally {
    cover.close();
  }
}
