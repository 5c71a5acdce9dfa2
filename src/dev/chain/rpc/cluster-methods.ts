import { z } from 'zod';
import { loadAddresses } from '../account-keys.js';
import { keyOf } from '../base58.js';
import { budgetOf } from '../budget.js';
import { BLOCKHASH_LIFETIME, blockHeightAt, type ChainClock } from '../clock.js';
import { feeFor } from '../fee.js';
import { type Machine, SLOTS_PER_EPOCH } from '../machine.js';
import { decodeMessage, type Message } from '../message.js';
import { MalformedTransaction } from '../wire-reader.js';
import { CODES, invalidParams, RpcError } from './errors.js';
import {
  address,
  blockhash,
  commitmentOnly,
  context,
  contextSlot,
  count,
  type Method,
  method,
  requireAtMost,
  SOLANA_VERSION,
  u64,
  withContext,
} from './method.js';
import { decodePacket } from './packet.js';

const MAX_LOCKED_ACCOUNTS = 128;
const MAX_ACCOUNT_BYTES = 10 * 1024 * 1024;

const nothing = z.tuple([]);
const onlyContext = z.tuple([context.nullish()]);

export function latestBlockhash(clock: ChainClock): { blockhash: string; lastValidBlockHeight: number } {
  return {
    blockhash: clock.blockhashAt(clock.slot),
    lastValidBlockHeight: blockHeightAt(clock.slot) + BLOCKHASH_LIFETIME,
  };
}

function readMessage(text: string, machine: Machine): Message {
  try {
    const message = decodeMessage(decodePacket(text, 'base64'));
    loadAddresses(message, machine);
    return message;
  } catch (error) {
    if (!(error instanceof MalformedTransaction)) throw error;
    throw invalidParams(error.message.replace('invalid transaction:', 'invalid transaction message:'));
  }
}

export const clusterMethods: Record<string, Method> = {
  getHealth: method(nothing, () => 'ok'),
  getVersion: method(nothing, () => ({ 'solana-core': SOLANA_VERSION, 'feature-set': 0 })),
  getGenesisHash: method(nothing, ({ clock }) => clock.genesisHash),
  // Nothing is ever pruned.
  getFirstAvailableBlock: method(nothing, () => 0),
  getSlot: method(onlyContext, (ledger, [config]) => contextSlot(ledger, config)),
  getBlockHeight: method(onlyContext, (ledger, [config]) => blockHeightAt(contextSlot(ledger, config))),

  getEpochInfo: method(onlyContext, (ledger, [config]) => {
    const slot = contextSlot(ledger, config);
    return {
      absoluteSlot: slot,
      blockHeight: blockHeightAt(slot),
      epoch: Math.floor(slot / SLOTS_PER_EPOCH),
      slotIndex: slot % SLOTS_PER_EPOCH,
      slotsInEpoch: SLOTS_PER_EPOCH,
      transactionCount: ledger.history.count,
    };
  }),

  getBlockTime: method(z.tuple([u64]), ({ clock }, [slot]) => {
    if (slot <= clock.slot) return clock.timeAt(Number(slot));
    throw new RpcError(CODES.blockNotAvailable, `Block not available for slot ${slot}`);
  }),

  getLatestBlockhash: method(onlyContext, (ledger, [config]) =>
    withContext(ledger, config, latestBlockhash(ledger.clock)),
  ),

  isBlockhashValid: method(z.tuple([blockhash, context.nullish()]), (ledger, [hash, config]) =>
    withContext(ledger, config, ledger.clock.isValid(keyOf(hash))),
  ),

  getFeeForMessage: method(z.tuple([z.string(), context.nullish()]), (ledger, [text, config]) => {
    const message = readMessage(text, ledger.machine);
    return withContext(
      ledger,
      config,
      ledger.clock.isValid(message.blockhash) && !budgetOf(message).error ? feeFor(message) : null,
    );
  }),

  // Nothing competes for a block here, so the least fee that landed is always none.
  getRecentPrioritizationFees: method(z.tuple([z.array(address).nullish()]), ({ clock }, [accounts]) => {
    requireAtMost(MAX_LOCKED_ACCOUNTS, accounts ?? []);
    const first = clock.slot - BLOCKHASH_LIFETIME + 1;
    return Array.from({ length: BLOCKHASH_LIFETIME }, (_, i) => ({ slot: first + i, prioritizationFee: 0 }));
  }),

  getMinimumBalanceForRentExemption: method(
    z.tuple([count, commitmentOnly.nullish()]),
    ({ machine }, [length]) => {
      if (length <= MAX_ACCOUNT_BYTES) return machine.rentExemptBalance(length);
      throw new RpcError(CODES.invalidRequest, 'Invalid request');
    },
  ),
};
