import { bookFee } from '../src/money/books/fees.js';
import type { EvmChain } from '../src/networks/evm/chain.js';
import type { Database } from '../src/platform/db/database.js';
import { describeError, SetupError } from '../src/platform/errors.js';
import { type Settings, settingsSchema } from './settings.js';

export const BASE_SETTINGS = [
  'BASE_RPC_URL',
  'PURSER_BASE_RELAYER',
  'PURSER_BASE_MAX_GAS_PRICE',
  'PURSER_SOL_PER_ETH',
] as const;

/** Undefined while Base is off, and then viem is not even loaded. Asks the node nothing if `knownId` is given. */
export async function reachBase(
  db: Database,
  settings: Pick<Settings, (typeof BASE_SETTINGS)[number]>,
  knownId?: number,
): Promise<EvmChain | undefined> {
  const { BASE_RPC_URL: rpcUrl, PURSER_BASE_RELAYER: relayerKey } = settings;
  if (!rpcUrl) return undefined;
  if (!relayerKey)
    throw new SetupError(
      `PURSER_BASE_RELAYER is not set, and BASE_RPC_URL is.\n  ${settingsSchema.shape.PURSER_BASE_RELAYER.description}`,
    );
  const { openEvmChain } = await import('../src/networks/base/open.js');
  return openEvmChain(
    db,
    {
      rpcUrl,
      relayerKey,
      maxGasPrice: BigInt(settings.PURSER_BASE_MAX_GAS_PRICE),
      // A billion wei make an ETH's billionth, as a lamport does a SOL's.
      lamportsPerGwei: BigInt(settings.PURSER_SOL_PER_ETH),
    },
    bookFee,
    knownId,
  ).catch((error) => {
    throw new SetupError(`${describeError(error)}. Check BASE_RPC_URL.`, { cause: error });
  });
}
