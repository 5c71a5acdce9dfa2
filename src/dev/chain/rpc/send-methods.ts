import { z } from 'zod';
import { accountKeys, loadAddresses } from '../account-keys.js';
import { budgetOf } from '../budget.js';
import { airdropTransaction } from '../genesis.js';
import { type Ledger, refusal } from '../ledger.js';
import type { Simulation } from '../machine.js';
import { describeTransactionError, isLoadError } from '../transaction-error.js';
import { decodeTransaction, hasValidSignatures, idOf, type WireTransaction } from '../wire.js';
import { latestBlockhash } from './cluster-methods.js';
import { accountConfig, encodeAccount } from './encode-account.js';
import { encodeBalances, encodeOutcome } from './encode-simulation.js';
import { encodeInnerInstructions, transactionEncoding } from './encode-transaction.js';
import { CODES, invalidParams, RpcError } from './errors.js';
import {
  address,
  commitment,
  context,
  contextSlot,
  count,
  type Method,
  method,
  u64,
  withContext,
} from './method.js';
import { decodePacket } from './packet.js';

const flag = z.boolean().nullish();
const encoding = transactionEncoding.nullish();
const sendConfig = context.extend({
  encoding,
  skipPreflight: flag,
  preflightCommitment: commitment.nullish(),
  maxRetries: count.nullish(),
});
const wantedAccounts = z.object({ addresses: z.array(address), encoding: accountConfig.shape.encoding });
const simulateConfig = context.extend({
  encoding,
  sigVerify: flag,
  replaceRecentBlockhash: flag,
  innerInstructions: flag,
  accounts: wantedAccounts.nullish(),
});

export const sendMethods: Record<string, Method> = {
  sendTransaction: method(z.tuple([z.string(), sendConfig.nullish()]), (ledger, [text, config]) => {
    const transaction = readTransaction(text, config?.encoding);
    contextSlot(ledger, config);
    const landFailure = config?.skipPreflight ?? false;
    const outcome = hasValidSignatures(transaction)
      ? ledger.submit(transaction, { landFailure })
      : refusal('SignatureFailure');
    if (landFailure || !outcome.err) return idOf(transaction);
    const reason = describeTransactionError(outcome.err, outcome.logs);
    const data = encodeOutcome(outcome, transaction.message);
    throw new RpcError(CODES.preflightFailure, `Transaction simulation failed: ${reason}`, data);
  }),

  simulateTransaction: method(z.tuple([z.string(), simulateConfig.nullish()]), (ledger, [text, config]) => {
    const transaction = readTransaction(text, config?.encoding);
    const anyBlockhash = config?.replaceRecentBlockhash ?? false;
    if (anyBlockhash && config?.sigVerify) {
      throw invalidParams('sigVerify may not be used with replaceRecentBlockhash');
    }
    const { message } = transaction;
    const loadedAddresses = loadAddresses(message, ledger.machine);
    const keys = accountKeys(message, loadedAddresses);
    if (config?.accounts && config.accounts.addresses.length > keys.length) {
      throw invalidParams(`Too many accounts provided; max ${keys.length}`);
    }

    const isForged = config?.sigVerify && !hasValidSignatures(transaction);
    const simulation = isForged
      ? refusal('SignatureFailure')
      : ledger.simulate(transaction, { anyBlockhash });
    const hasRun = simulation.isCharged && !isLoadError(simulation.err);
    return withContext(ledger, config, {
      ...encodeOutcome(simulation, message),
      ...(!isForged && encodeBalances(ledger.machine, message, keys, simulation)),
      loadedAddresses,
      ...(config?.accounts && { accounts: accountsAfter(ledger, simulation, config.accounts) }),
      ...(config?.innerInstructions &&
        hasRun && {
          innerInstructions: encodeInnerInstructions(simulation.innerInstructions, keys),
        }),
      ...(anyBlockhash && { replacementBlockhash: latestBlockhash(ledger.clock) }),
    });
  }),

  requestAirdrop: method(z.tuple([address, u64, context.nullish()]), (ledger, [recipient, lamports]) => {
    const transaction = airdropTransaction(recipient, lamports, latestBlockhash(ledger.clock).blockhash);
    ledger.submit(transaction, { landFailure: true });
    return idOf(transaction);
  }),
};

function readTransaction(text: string, given: z.infer<typeof encoding>): WireTransaction {
  if (given === 'json' || given === 'jsonParsed') {
    throw invalidParams(`unsupported encoding: ${given}. Supported encodings: base58, base64`);
  }
  const transaction = decodeTransaction(decodePacket(text, given === 'base64' ? given : 'base58'));
  const { error } = budgetOf(transaction.message);
  if (error) throw invalidParams(`invalid transaction: ${describeTransactionError(error, [])}`);
  return transaction;
}

function accountsAfter(
  { machine }: Ledger,
  simulation: Simulation,
  wanted: z.infer<typeof wantedAccounts>,
): (object | null)[] {
  const encoding = wanted.encoding ?? 'base64';
  if (encoding === 'base58' || encoding === 'binary') throw invalidParams('base58 encoding not supported');
  return wanted.addresses.map((key) => {
    if (simulation.err) return null;
    return encodeAccount(machine, [key, simulation.accountsAfter.get(key) ?? machine.account(key)], {
      encoding,
    });
  });
}
