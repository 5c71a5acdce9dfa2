// Reaches the networks that the settings turn on, and notes them in the database.

import { setTimeout as sleep } from 'node:timers/promises';
import type { NetworkName } from '../src/contracts/schemas/network.js';
import type { BaseChain } from '../src/networks/base/chain.js';
import { provideEvmAddresses, startWatching } from '../src/networks/evm/addresses.js';
import { noteNetwork, readDefaultNetwork, readKnownNetworks } from '../src/networks/identity.js';
import { NETWORKS } from '../src/networks/registry.js';
import type { Chain } from '../src/networks/solana/chain.js';
import { provideSolanaAddresses } from '../src/networks/solana/wallets/addresses.js';
import type { TempoChain } from '../src/networks/tempo/open.js';
import type { Database, Queryable } from '../src/platform/db/database.js';
import { SetupError, Unavailable, unlessUnavailable } from '../src/platform/errors.js';
import type { Log } from '../src/platform/log.js';
import type { KeyStore } from '../src/store/org-keys.js';
import { CHAIN_SETTINGS, chainOf, PUSH_SETTINGS, pushOf, reachChain } from './chain.js';
import { BASE_SETTINGS, reachBase, reachTempo, TEMPO_SETTINGS } from './evm.js';
import { warnOfOldProgram } from './program-check.js';
import type { ServerSettings, Settings, SOLANA_SETTINGS } from './settings.js';

/** How long a start waits for a node that it has reached before. */
const START_PATIENCE_MS = 5000;

export const NETWORK_SETTINGS = [
  ...CHAIN_SETTINGS,
  ...PUSH_SETTINGS,
  ...BASE_SETTINGS,
  ...TEMPO_SETTINGS,
] as const;
type NetworkSettings = ServerSettings<(typeof NETWORK_SETTINGS)[number]>;

export interface Chains {
  chain: Chain | undefined;
  base: BaseChain | undefined;
  tempo: TempoChain | undefined;
  defaultName: NetworkName;
}

export function hasSolana<Given extends NetworkSettings>(
  settings: Given,
): settings is Given & Pick<Settings, (typeof SOLANA_SETTINGS)[number]> {
  return settings.SOLANA_RPC_URL !== undefined;
}

/** Refuses settings that turn off Solana, which holds its wallets' budgets, or the default network, which holds their balance. */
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
  if ((settings.BASE_RPC_URL || settings.TEMPO_RPC_URL) && !(await chain.supports('append_batch')))
    throw new SetupError(
      'Payments on Base and Tempo are entered in the compact ledger, which the deployed program lacks. Run: purser program deploy',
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
  const hash = known.get('solana');
  function reachEvm<Reached>(
    name: NetworkName,
    reach: (knownId?: number) => Promise<Reached>,
  ): Promise<Reached> {
    const id = known.get(name);
    return unlessDown(log, reach(), id ? () => reach(Number(id)) : undefined);
  }
  const solana = hasSolana(settings) ? { ...settings, push: await pushOf(settings, log) } : undefined;
  const [chain, base, tempo] = await Promise.all([
    solana &&
      unlessDown(log, reachSolana(db, solana, log), hash ? () => chainOf(db, solana, hash) : undefined),
    reachEvm('base', (id) => reachBase(db, settings, id)),
    reachEvm('tempo', (id) => reachTempo(settings, id)),
  ]);
  if (chain) {
    await noteNetwork(db, 'solana', chain.genesisHash);
    await provideSolanaAddresses({ db, chain });
  }
  for (const evm of [base, tempo].filter((one) => one !== undefined)) {
    await startWatching({ db, chain: evm });
    await noteNetwork(db, evm.definition.name, String(evm.chainId));
    await provideEvmAddresses({ ...store, chain: evm }).catch(unlessUnavailable);
  }
  return { chain, base, tempo, defaultName: await readDefaultNetwork(db) };
}
