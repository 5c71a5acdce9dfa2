import { bookFee } from '../src/money/books/fees.js';
import { type Chain, openChain } from '../src/networks/solana/chain.js';
import { TOKEN_PROGRAM_ID, USDC_DECIMALS } from '../src/networks/solana/program/index.js';
import type { Push } from '../src/networks/solana/push/push.js';
import { createPush } from '../src/networks/solana/push/push.js';
import type { Database } from '../src/platform/db/database.js';
import { describeError, SetupError } from '../src/platform/errors.js';
import type { Log } from '../src/platform/log.js';
import type { Settings } from './settings.js';

const MINT_BYTES = 82;
const MINT_DECIMALS_OFFSET = 44;

export const CHAIN_SETTINGS = [
  'SOLANA_RPC_URL',
  'PURSER_PROGRAM_ID',
  'PURSER_USDC_MINT',
  'PURSER_FEE_PAYER',
  'PURSER_MIN_PRIORITY_FEE',
  'PURSER_MAX_PRIORITY_FEE',
] as const;

export const PUSH_SETTINGS = ['SOLANA_WS_URL', 'SOLANA_GEYSER_URL', 'SOLANA_GEYSER_TOKEN'] as const;

type SolanaSettings = Pick<Settings, (typeof CHAIN_SETTINGS)[number]> & { push?: Push | undefined };

/** Undefined unless push is set up. It connects when it is first used. */
export async function pushOf(
  settings: Pick<Settings, (typeof PUSH_SETTINGS)[number] | 'PURSER_FEE_PAYER'>,
  log: Log,
): Promise<Push | undefined> {
  const {
    SOLANA_WS_URL: socketUrl,
    SOLANA_GEYSER_URL: geyserUrl,
    SOLANA_GEYSER_TOKEN: token,
    PURSER_FEE_PAYER: feePayer,
  } = settings;
  if (geyserUrl)
    return createPush(
      (await import('../src/networks/solana/push/geyser.js')).geyserWire(geyserUrl, token),
      feePayer.address,
      log,
    );
  if (socketUrl)
    return createPush(
      (await import('../src/networks/solana/push/websocket.js')).socketWire(socketUrl),
      feePayer.address,
      log,
    );
  return undefined;
}

/** Asks the node nothing if `knownHash` is given. */
export function chainOf(db: Database, settings: SolanaSettings, knownHash?: string): Promise<Chain> {
  const {
    SOLANA_RPC_URL: rpcUrl,
    PURSER_PROGRAM_ID: programId,
    PURSER_USDC_MINT: usdcMint,
    PURSER_FEE_PAYER: feePayer,
  } = settings;
  const priorityFees = { floor: settings.PURSER_MIN_PRIORITY_FEE, cap: settings.PURSER_MAX_PRIORITY_FEE };
  return openChain(
    db,
    { rpcUrl, programId, usdcMint, feePayer, priorityFees, push: settings.push },
    bookFee,
    knownHash,
  );
}

/** Connects to the cluster, and makes sure that the program and the mint are on it. */
export async function reachChain(db: Database, settings: SolanaSettings): Promise<Chain> {
  const { PURSER_PROGRAM_ID: programId, PURSER_USDC_MINT: usdcMint } = settings;
  const chain = await chainOf(db, settings).catch((error) => {
    throw new SetupError(`${describeError(error)}. Check SOLANA_RPC_URL.`, { cause: error });
  });
  const [program, mint] = await Promise.all([chain.account(programId), chain.account(usdcMint)]);
  if (!program?.executable) {
    throw new SetupError(
      `PURSER_PROGRAM_ID names no program on ${chain.cluster.name}. Deploy the program, or correct the address.`,
    );
  }
  const isMint = mint?.owner.equals(TOKEN_PROGRAM_ID) && mint.data.length === MINT_BYTES;
  if (!isMint || mint?.data[MINT_DECIMALS_OFFSET] !== USDC_DECIMALS) {
    throw new SetupError(
      `PURSER_USDC_MINT names no token mint with ${USDC_DECIMALS} decimals on ${chain.cluster.name}. Correct the address.`,
    );
  }
  return chain;
}
