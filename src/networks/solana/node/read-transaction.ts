import type { ConfirmedTransactionMeta, Connection, VersionedTransactionResponse } from '@solana/web3.js';
import { describeError, Unavailable } from '../../../platform/errors.js';
import { withRetries } from './connection.js';
import { Unreadable } from './unreadable.js';

export const NEWEST_VERSION = 1;
const UNSUPPORTED_VERSION = -32015;

export type LandedTransaction = VersionedTransactionResponse & { meta: ConfirmedTransactionMeta };

/** Throws `Unreadable` if the node answers and the answer will not do, and `Unavailable` if it does not answer. */
export async function readTransaction(connection: Connection, signature: string): Promise<LandedTransaction> {
  let fault: unknown;
  const landed = await withRetries(async () => {
    try {
      const found = await connection.getTransaction(signature, {
        maxSupportedTransactionVersion: NEWEST_VERSION,
      });
      if (!found?.meta) throw new Error('the node does not have it');
      return { ...found, meta: found.meta };
    } catch (error) {
      fault = error;
      if ((error as { code?: unknown }).code === UNSUPPORTED_VERSION) return undefined;
      throw error;
    }
  }).catch(() => undefined);
  if (landed) return landed;
  if (fault instanceof Unavailable) throw fault;
  throw new Unreadable(signature, describeError(fault).slice(0, 300));
}
