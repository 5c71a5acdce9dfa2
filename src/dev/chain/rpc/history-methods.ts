import { z } from 'zod';
import type { Landed } from '../history.js';
import type { Ledger } from '../ledger.js';
import { decodeTransaction } from '../wire.js';
import { encodeStatus, encodeTransaction, transactionEncoding } from './encode-transaction.js';
import { CODES, invalidParams, RpcError } from './errors.js';
import {
  address,
  type Context,
  context,
  contextSlot,
  count,
  type Method,
  method,
  requireAtMost,
  signature,
  withContext,
} from './method.js';

const MAX_STATUSES = 256;
const MAX_SIGNATURES = 1000;
/** How far back a node's status cache reaches. Older statuses need `searchTransactionHistory`. */
const STATUS_CACHE_SLOTS = 300;

const statusConfig = z.object({ searchTransactionHistory: z.boolean() });
const pageConfig = context.extend({
  before: signature.nullish(),
  until: signature.nullish(),
  limit: count.nullish(),
});
const transactionConfig = context.omit({ minContextSlot: true }).extend({
  encoding: transactionEncoding.nullish(),
  maxSupportedTransactionVersion: z.int().min(0).max(255).nullish(),
});
/** The encoding alone is an older form of the settings, which nodes still take. */
const transactionSettings = z.preprocess(
  (settings) => (typeof settings === 'string' ? { encoding: settings } : settings),
  transactionConfig,
);

export const historyMethods: Record<string, Method> = {
  getSignatureStatuses: method(
    z.tuple([z.array(signature), statusConfig.nullish()]),
    (ledger, [ids, config]) => {
      requireAtMost(MAX_STATUSES, ids);
      const oldest = config?.searchTransactionHistory ? 0 : ledger.clock.slot - STATUS_CACHE_SLOTS;
      const statuses = ids.map((id) => {
        const landed = ledger.history.find(id);
        if (!landed || landed.slot < oldest) return null;
        const { slot, err } = landed;
        return { slot, confirmations: null, err, status: encodeStatus(err), confirmationStatus: 'finalized' };
      });
      return withContext(ledger, null, statuses);
    },
  ),

  getSignaturesForAddress: method(z.tuple([address, pageConfig.nullish()]), (ledger, [account, config]) => {
    requireConfirmed(config);
    contextSlot(ledger, config);
    const limit = config?.limit ?? MAX_SIGNATURES;
    if (limit < 1 || limit > MAX_SIGNATURES) throw invalidParams(`Invalid limit; max ${MAX_SIGNATURES}`);
    const page = { before: bound(ledger, config?.before), until: bound(ledger, config?.until), limit };
    return ledger.history.page(account, page).map(({ signature, slot, err, memo, indexInSlot }) => ({
      signature,
      slot,
      err,
      memo,
      blockTime: ledger.clock.timeAt(slot),
      transactionIndex: indexInSlot,
      confirmationStatus: 'finalized',
    }));
  }),

  getTransaction: method(z.tuple([signature, transactionSettings.nullish()]), (ledger, [id, config]) => {
    requireConfirmed(config);
    const landed = ledger.history.find(id);
    if (!landed) return null;
    const receipt = ledger.journal.detail(landed.detail);
    const transaction = decodeTransaction(Buffer.from(receipt.wire, 'base64'));
    const { version } = transaction.message;
    const newest = config?.maxSupportedTransactionVersion ?? -1;
    if (version !== 'legacy' && version > newest) throw unsupportedVersion(version);
    return {
      slot: landed.slot,
      blockTime: ledger.clock.timeAt(landed.slot),
      transactionIndex: landed.indexInSlot,
      ...encodeTransaction(transaction, receipt, config?.encoding ?? 'json'),
      ...(newest >= 0 && { version }),
    };
  }),
};

/** Older nodes pass over a bound that they do not know; current ones refuse it. */
function bound({ history }: Ledger, id: string | null | undefined): Landed | undefined {
  const landed = id ? history.find(id) : undefined;
  if (id && !landed) throw new RpcError(CODES.filterTransactionNotFound, `Transaction ${id} not found`);
  return landed;
}

function requireConfirmed(config: Context): void {
  if (config?.commitment !== 'processed') return;
  throw invalidParams('Method does not support commitment below `confirmed`');
}

function unsupportedVersion(version: number): RpcError {
  return new RpcError(
    CODES.unsupportedTransactionVersion,
    `Transaction version (${version}) is not supported by the requesting client. Please try the request ` +
      `again with the following configuration parameter: "maxSupportedTransactionVersion": ${version}`,
  );
}
