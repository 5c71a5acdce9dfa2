import { LAMPORTS_PER_SOL } from '@solana/web3.js';
import { closest } from 'fastest-levenshtein';
import { TASK_QUEUE } from '../../src/contracts/workflows/temporal.js';
import type { EvmChain } from '../../src/networks/evm/chain.js';
import type { Chain } from '../../src/networks/solana/chain.js';
import { LOW_LAMPORTS } from '../../src/networks/solana/network.js';
import type { Database } from '../../src/platform/db/database.js';
import { openDatabase, sql } from '../../src/platform/db/database.js';
import { describeError, SetupError } from '../../src/platform/errors.js';
import { createLog } from '../../src/platform/log.js';
import { missingSearchAttributes } from '../../src/platform/temporal/search-attributes.js';
import { orgKey } from '../../src/store/org-keys.js';
import { orgsNamed } from '../../src/store/orgs.js';
import { CHAIN_SETTINGS, PUSH_SETTINGS, pushOf, reachChain } from '../chain.js';
import { openStore, STORE_SETTINGS } from '../database.js';
import { inspectBooks } from '../doctor-books.js';
import { inspectEvm } from '../doctor-evm.js';
import { clockWarnings, inspectPush, inspectToken, requireSessions } from '../doctor-servers.js';
import { BASE_SETTINGS, reachBase, reachTempo, TEMPO_SETTINGS } from '../evm.js';
import { NETWORK_SETTINGS, requireKnownNetworks } from '../networks.js';
import { inspectProgram } from '../program-check.js';
import {
  isBaseWithoutSolana,
  OTHER_SETTINGS,
  readServerSettings,
  readSettings,
  settingsSchema,
} from '../settings.js';
import { connectTemporal, readTemporalSettings } from '../temporal.js';

const log = createLog('silent');

/** A check returns what it found, with what deserves a look, or throws what is wrong. */
interface Finding {
  found: string;
  warnings?: string[];
}

async function checkSettings(): Promise<Finding> {
  readServerSettings(process.env);
  const known = [...Object.keys(settingsSchema.shape), ...Object.keys(OTHER_SETTINGS)];
  const unknown = Object.keys(process.env).filter(
    (name) => name.startsWith('PURSER_') && !known.includes(name),
  );
  return {
    found: 'all are set and well formed',
    warnings: unknown.map((name) => `${name} is not a setting. Did you mean ${closest(name, known)}?`),
  };
}

async function checkDatabase(): Promise<Finding> {
  const settings = readSettings(process.env, [...STORE_SETTINGS, 'PURSER_HOSTING_ORG']);
  // `openStore` explains any other failure to connect better.
  await requireSessions(settings.DATABASE_URL).catch((error) =>
    error instanceof SetupError ? Promise.reject(error) : undefined,
  );
  const { db } = await openStore(settings, log);
  const [{ count, hosts }, clocks] = await Promise.all([
    db.one<{ count: number; hosts: boolean | null }>(sql`
      select count(*)::int, bool_or(id = ${settings.PURSER_HOSTING_ORG}) as hosts from organisations`),
    clockWarnings(db),
  ]).finally(() => db.close());
  if (settings.PURSER_HOSTING_ORG && !hosts)
    throw new SetupError('PURSER_HOSTING_ORG names no organisation. See: purser org list');
  return {
    found: `migrated, and the master key opens it; ${count} organisation(s)`,
    warnings: [...clocks, ...(count === 0 ? ['There is no organisation yet. Run: purser init'] : [])],
  };
}

async function checkTemporal(): Promise<Finding> {
  const settings = readTemporalSettings(process.env);
  const { namespace } = settings;
  const { connection } = await connectTemporal(settings);
  try {
    const missing = await missingSearchAttributes(connection, namespace);
    const { pollers } = await connection.workflowService.describeTaskQueue({
      namespace,
      taskQueue: { name: TASK_QUEUE },
    });
    const warnings = missing.map(
      ([name]) => `The search attribute ${name} is missing. A worker adds it, or says which command does.`,
    );
    if (pollers.length === 0)
      warnings.push('No worker has polled lately, so nothing will be paid. Run: purser worker');
    return { found: `namespace ${namespace}; ${pollers.length} worker(s) seen lately`, warnings };
  } finally {
    await connection.close();
  }
}

function chainOfSettings(): Promise<Chain> {
  // A pool connects at its first query, and reading the chain makes none.
  return reachChain(openDatabase('', log), readSettings(process.env, CHAIN_SETTINGS));
}

async function checkProgram(): Promise<Finding> {
  return inspectProgram(await chainOfSettings());
}

async function checkSolana(): Promise<Finding> {
  const chain = await chainOfSettings();
  const feePayer = chain.feePayer.publicKey;
  const lamports = (await chain.account(feePayer))?.lamports ?? 0;
  const fix = `Send SOL to ${feePayer.toBase58()}.`;
  if (lamports === 0) throw new SetupError(`The fee payer (PURSER_FEE_PAYER) has no SOL. ${fix}`);
  return {
    found: `${chain.cluster.name} has the program and the mint; the fee payer holds ${lamports / LAMPORTS_PER_SOL} SOL`,
    warnings: lamports < LOW_LAMPORTS ? [`The fee payer is low. ${fix}`] : [],
  };
}

async function checkPush(): Promise<Finding> {
  const settings = readSettings(process.env, [...PUSH_SETTINGS, 'PURSER_FEE_PAYER', 'PURSER_PROGRAM_ID']);
  return inspectPush(await pushOf(settings, log), settings.PURSER_PROGRAM_ID.toBase58());
}

async function checkBooks(): Promise<Finding> {
  const chain = isBaseWithoutSolana(process.env) ? undefined : await chainOfSettings();
  const { db } = await openStore(readSettings(process.env, STORE_SETTINGS), log);
  try {
    await requireKnownNetworks(db, readServerSettings(process.env, NETWORK_SETTINGS));
    return await inspectBooks(db, chain);
  } finally {
    await db.close();
  }
}

async function checkEvm(reach: (db: Database) => Promise<EvmChain | undefined>): Promise<Finding> {
  const { db } = await openStore(readSettings(process.env, STORE_SETTINGS), log);
  try {
    const chain = await reach(db);
    return chain ? await inspectEvm(db, chain) : { found: 'off' };
  } finally {
    await db.close();
  }
}

async function checkSigner(): Promise<Finding> {
  const store = await openStore(readSettings(process.env, STORE_SETTINGS), log);
  try {
    const outside = (await orgsNamed(store.db, undefined)).filter(({ transit_key }) => transit_key);
    for (const { id } of outside) await (await orgKey(store, id)).sign(Buffer.from('purser doctor'));
    const found =
      outside.length > 0
        ? `transit signs for ${outside.length} organisation(s)`
        : 'every key is in the database';
    const token = store.transit && (await inspectToken(store.transit));
    return token ? { ...token, found: `${found}; ${token.found}` } : { found };
  } finally {
    await store.db.close();
  }
}

function print(mark: string, name: string, text: string): void {
  console.log(`${mark.padEnd(6)}${name.padEnd(10)}${text.replaceAll('\n', `\n${' '.repeat(16)}`)}`);
}

export async function doctor(): Promise<void> {
  const checks = {
    Settings: checkSettings,
    Postgres: checkDatabase,
    Signer: checkSigner,
    Temporal: checkTemporal,
    ...(!isBaseWithoutSolana(process.env) && { Solana: checkSolana, Program: checkProgram }),
    ...((process.env.SOLANA_WS_URL?.trim() || process.env.SOLANA_GEYSER_URL?.trim()) && { Push: checkPush }),
    ...(process.env.BASE_RPC_URL?.trim() && {
      Base: () => checkEvm((db) => reachBase(db, readSettings(process.env, BASE_SETTINGS))),
    }),
    ...(process.env.TEMPO_RPC_URL?.trim() && {
      Tempo: () => checkEvm(() => reachTempo(readSettings(process.env, TEMPO_SETTINGS))),
    }),
    Books: checkBooks,
  };
  const shown: string[] = [];
  for (const [name, check] of Object.entries(checks)) {
    try {
      const { found, warnings = [] } = await check();
      print('ok', name, found);
      for (const warning of warnings) print('warn', name, warning);
    } catch (error) {
      const problem = error instanceof SetupError ? error.message : describeError(error);
      const isRepeat = problem.split('\n').every((line) => shown.includes(line));
      print('FAIL', name, isRepeat ? 'cannot be checked until the settings above are right' : problem);
      shown.push(...problem.split('\n'));
      process.exitCode = 1;
    }
  }
}
