import { setTimeout as sleep } from 'node:timers/promises';
import {
  type AccountInfo,
  type BlockhashWithExpiryBlockHeight,
  type Connection,
  type PublicKey,
  SendTransactionError,
  type SignatureStatus,
} from '@solana/web3.js';
import { isConfirmed, withRetries } from '../node/connection.js';

/** A deployment runs into a public node's rate limit several times, so it waits longer than a payment would. */
const PATIENCE_MS = 90_000;
const PAUSE_MS = 2000;

/** The calls that a deployment makes. None is answered from before a slot that an earlier one has shown. */
export interface DeployNode {
  accounts(addresses: PublicKey[]): Promise<Array<AccountInfo<Buffer> | null>>;
  /** The lamports that an account of this size must hold. */
  rent(bytes: number): Promise<number>;
  blockhash(): Promise<BlockhashWithExpiryBlockHeight>;
  blockHeight(): Promise<number>;
  /** Returns why the transaction fails in simulation, or null if it does not. */
  send(transaction: Buffer): Promise<string | null>;
  statuses(signatures: string[]): Promise<Array<SignatureStatus | null>>;
}

async function patiently<Result>(call: () => Promise<Result>): Promise<Result> {
  const deadline = performance.now() + PATIENCE_MS;
  for (;;) {
    try {
      return await withRetries(call);
    } catch (error) {
      if (performance.now() > deadline) throw error;
      await sleep(PAUSE_MS);
    }
  }
}

function refusalOf(error: unknown): string | null {
  if (!(error instanceof SendTransactionError)) throw error;
  const { message, logs } = error.transactionError;
  if (/already been processed|blockhash not found/i.test(message)) return null;
  if (!/simulation failed/i.test(message)) throw error;
  const causes = (logs ?? []).filter((line) => !/^Program \w+ (invoke|success|failed)/.test(line));
  return [message, ...causes].join('\n');
}

export function deployNode(connection: Connection): DeployNode {
  let minContextSlot = 0;
  const rents = new Map<number, number>();

  async function readRent(bytes: number): Promise<number> {
    const lamports = await connection.getMinimumBalanceForRentExemption(bytes);
    // This is how web3.js reports a node's error here.
    if (lamports === 0) throw new Error('it did not state the rent');
    rents.set(bytes, lamports);
    return lamports;
  }

  return {
    async accounts(addresses) {
      const { context, value } = await patiently(() =>
        connection.getMultipleAccountsInfoAndContext(addresses, { minContextSlot }),
      );
      minContextSlot = Math.max(minContextSlot, context.slot);
      return value;
    },
    rent: async (bytes) => rents.get(bytes) ?? patiently(() => readRent(bytes)),
    blockhash: () => patiently(() => connection.getLatestBlockhash({ minContextSlot })),
    blockHeight: () => patiently(() => connection.getBlockHeight()),
    send: (transaction) =>
      patiently(() =>
        connection
          .sendRawTransaction(transaction, { preflightCommitment: 'confirmed', minContextSlot })
          .then(() => null, refusalOf),
      ),
    async statuses(signatures) {
      const { value } = await patiently(() => connection.getSignatureStatuses(signatures));
      minContextSlot = Math.max(minContextSlot, ...value.filter(isConfirmed).map(({ slot }) => slot));
      return value;
    },
  };
}
