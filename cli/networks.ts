// Reaches the networks that the settings turn on, and notes them in the database.

import { setTimeout as sleep } from 'node:timers/promises';
import type { NetworkName } from '../src/contracts/schemas/network.js';
import { provideEvmAddresses, startWatching } from '../src/networks/evm/addresses.js';
import type { EvmChain } from '../src/networks/evm/chain.js';
import { noteNetwork, readDefaultNetwork, readKnownNetworks } from '../src/networks/identity.js';
import { NETWORKS } from '../src/networks/registry.js';
import type { Chain } from '../src/networks/solana/chain.js';
import { provideSolanaAddresses } from '../src/networks/solana/wallets/addresses.js';
import type { Database, Queryable } from '../src/platform/db/database.js';
import { SetupError, Unavailable, unlessUnavailable } from '../src/platform/errors.js';
import type { Log } from '../src/platform/log.js';
import type { KeyStore } from '../src/store/org-keys.js';
import { BASE_SETTINGS, reachBase } from './evm.js';
import { CHAIN_SETTINGS, chainOf, reachChain } from './chain.js';
import { warnOfOldProgram } from './program-check.js';
import type { ServerSettings, Settings, SOLANA_SETTINGS } from './settings.js';

/** How long a start waits for a node that it has reached before. */
const START_PATIENCE_MS = 5000;

export const NETWORK_SETTINGS = [...CHAIN_SETTINGS, ...BASE_SETTINGS] as const;
type NetworkSettings = ServerSettings<(typeof NETWORK_SETTINGS)[number]>;

export interface Chains {
  chain: Chain | undefined;
  base: EvmChain | undefined;
  defaultName: NetworkName;
}

export function hasSolana<Given extends NetworkSettings>(
  settings: Given,
): settings is Given & Pick<Settings, (typeof SOLANA_SETTINGS)[number]> {
  return settings.SOLANA_RPC_URL !== undefined;
}

/** Solana keeps the budgets of its wallets, and the default network their balance, so neither can be left out again. */
export async function requireKnownNetworks(db: Queryable, settings: NetworkSettings): Promise<void> {
  for (const { name, is_default } of await readKnownNetworks(db)) {
    const { title, setting } = NETWORKS[name];
    if (!settings[setting as keyof NetworkSettings] && (is_default || name === 'solana'))
      throw new SetupError(
        `${setting} is not set, and this database keeps books on ${title}, which cannot be turned off.`,
      );
  }
}

/** A node that has answered before may be down now. Its network then waits, and the others work. */
async function unlessDown<Reached>(
  log: Log,
  reach: Promise<Reached>,
  assume: (() => Promise<Reached>) | undefined,
): Promise<Reached> {
  if (!assume) return reach;
  const slow = sleep(START_PATIENCE_MS, undefined, { ref: false }).then(() =>
    Promise.reject(new Unavailable('The node does not answer')),
  );
  return Promise.race([reach, slow]).catch((err) => {
    if (!(err instanceof Unavailable || err.cause instanceof Unavailable)) throw err;
    log.warn({ err }, 'starting although a node is down');
    return assume();
  });
}

async function reachSolana(
  db: Database,
  settings: Parameters<typeof reachChain>[1] & NetworkSettings,
  log: Log,
): Promise<Chain> {
  const chain = await reachChain(db, settings);
  await warnOfOldProgram(chain, log);
  if (settings.BASE_RPC_URL && !(await chain.supports('append_batch')))
    throw new SetupError(
      'Payments on Base are entered in the compact ledger, which the deployed program lacks. Run: purser program deploy',
    );
  return chain;
}

/** Every treasury and wallet has its addresses afterwards, as far as the signer is available. */
export async function turnOnNetworks(
  store: KeyStore & { db: Database },
  settings: NetworkSettings,
  log: Log,
): Promise<Chains> {
  const { db } = store;
  await requireKnownNetworks(db, settings);
  const known = new Map((await readKnownNetworks(db)).map(({ name, identity }) => [name, identity]));
  const [hash, id] = [known.get('solana'), known.get('base')];
  const [chain, base] = await Promise.all([
    hasSolana(settings)
      ? unlessDown(log, reachSolana(db, settings, log), hash ? () => chainOf(db, settings, hash) : undefined)
      : undefined,
    unlessDown(log, reachBase(db, settings), id ? () => reachBase(db, settings, Number(id)) : undefined),
  ]);
  if (chain) {
    await noteNetwork(db, 'solana', chain.genesisHash);
    await provideSolanaAddresses({ db, chain });
  }
  if (base) {
    await startWatching({ db, chain: base });
    await noteNetwork(db, 'base', String(base.market.chainId));
    await provideEvmAddresses({ ...store, chain: base }).catch(unlessUnavailable);
  }
  return { chain, base, defaultName: await readDefaultNetwork(db) };
}
