import type { EvmNetwork } from '../src/networks/evm.js';
import type { Database } from '../src/platform/db/database.js';
import { describeError, SetupError } from '../src/platform/errors.js';
import { type Settings, settingsSchema } from './settings.js';

export const BASE_SETTINGS = [
  'BASE_RPC_URL',
  'PURSER_BASE_RELAYER',
  'PURSER_BASE_MAX_GAS_PRICE',
  'PURSER_SOL_PER_ETH',
] as const;

/** Undefined while Base is off, and then viem is not even loaded. */
export async function reachBase(
  db: Database,
  settings: Pick<Settings, (typeof BASE_SETTINGS)[number]>,
): Promise<EvmNetwork | undefined> {
  const { BASE_RPC_URL: rpcUrl, PURSER_BASE_RELAYER: relayerKey } = settings;
  if (!rpcUrl) return undefined;
  if (!relayerKey)
    throw new SetupError(
      `PURSER_BASE_RELAYER is not set, and BASE_RPC_URL is.\n  ${settingsSchema.shape.PURSER_BASE_RELAYER.description}`,
    );
  const { openBase } = await import('../src/networks/base/network.js');
  return openBase(db, {
    rpcUrl,
    relayerKey,
    maxGasPrice: BigInt(settings.PURSER_BASE_MAX_GAS_PRICE),
    // A billion wei make an ETH's billionth, as a lamport does a SOL's.
    lamportsPerGwei: BigInt(settings.PURSER_SOL_PER_ETH),
  }).catch((error) => {
    throw new SetupError(`${describeError(error)}. Check BASE_RPC_URL.`);
  });
}
