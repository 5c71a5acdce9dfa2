// Reaches Base and Tempo. While both are off, viem is not even loaded.

import { bookFee } from '../src/money/books/fees.js';
import type { BaseChain } from '../src/networks/base/chain.js';
import { WEI_PER_GWEI } from '../src/networks/base/chain.js';
import type { TempoChain } from '../src/networks/tempo/open.js';
import type { Database } from '../src/platform/db/database.js';
import { describeError, SetupError } from '../src/platform/errors.js';
import type { Settings } from './settings.js';
import { settingsSchema } from './settings.js';

export const BASE_SETTINGS = [
  'BASE_RPC_URL',
  'PURSER_BASE_RELAYER',
  'PURSER_BASE_MAX_GAS_PRICE',
  'PURSER_BASE_GAS_RESERVE',
  'PURSER_SOL_PER_ETH',
] as const;
export const TEMPO_SETTINGS = [
  'TEMPO_RPC_URL',
  'PURSER_TEMPO_RELAYER',
  'PURSER_TEMPO_FEE_RESERVE',
  'PURSER_USD_PER_SOL',
] as const;

function requireKey(
  name: 'PURSER_BASE_RELAYER' | 'PURSER_TEMPO_RELAYER',
  key: Buffer | undefined,
  urlName: string,
): Buffer {
  if (!key)
    throw new SetupError(
      `${name} is not set, and ${urlName} is.\n  ${settingsSchema.shape[name].description}`,
    );
  return key;
}

function blame(setting: string): (error: unknown) => never {
  return (error) => {
    throw new SetupError(`${describeError(error)}. Check ${setting}.`, { cause: error });
  };
}

/** Undefined while Base is off. Asks the node nothing if `knownId` is given. */
export async function reachBase(
  db: Database,
  settings: Pick<Settings, (typeof BASE_SETTINGS)[number]>,
  knownId?: number,
): Promise<BaseChain | undefined> {
  const { BASE_RPC_URL: rpcUrl } = settings;
  if (!rpcUrl) return undefined;
  const relayerKey = requireKey('PURSER_BASE_RELAYER', settings.PURSER_BASE_RELAYER, 'BASE_RPC_URL');
  const { openBase } = await import('../src/networks/base/open.js');
  return openBase(db, {
    rpcUrl,
    knownId,
    relayerKey,
    bookFee,
    maxGasPrice: BigInt(settings.PURSER_BASE_MAX_GAS_PRICE),
    reserve: BigInt(settings.PURSER_BASE_GAS_RESERVE) * WEI_PER_GWEI,
    // A gwei is a billionth of an ETH and a lamport a billionth of a SOL, so the rate is the same.
    lamportsPerGwei: BigInt(settings.PURSER_SOL_PER_ETH),
  }).catch(blame('BASE_RPC_URL'));
}

/** The same for Tempo. */
export async function reachTempo(
  settings: Pick<Settings, (typeof TEMPO_SETTINGS)[number]>,
  knownId?: number,
): Promise<TempoChain | undefined> {
  const { TEMPO_RPC_URL: rpcUrl } = settings;
  if (!rpcUrl) return undefined;
  const relayerKey = requireKey('PURSER_TEMPO_RELAYER', settings.PURSER_TEMPO_RELAYER, 'TEMPO_RPC_URL');
  const { openTempo } = await import('../src/networks/tempo/open.js');
  const prices = {
    reserve: BigInt(settings.PURSER_TEMPO_FEE_RESERVE),
    usdPerSol: BigInt(settings.PURSER_USD_PER_SOL),
  };
  return openTempo({ rpcUrl, knownId, relayerKey, bookFee, ...prices }).catch(blame('TEMPO_RPC_URL'));
}
