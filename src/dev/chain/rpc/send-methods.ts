import { z } from 'zod';
import { accountKeys, loadAddresses } from '../account-keys.js';
import { airdropTransaction } from '../genesis.js';
import type { Ledger } from '../ledger.js';
import type { Outcome, Simulation } from '../machine.js';
import { describeTransactionError } from '../transaction-error.js';
import { decodeTransaction, hasValidSignatures, idOf } from '../wire.js';
import { latestBlockhash } from './cluster-methods.js';
import { accountConfig, encodeAccount } from './encode-account.js';
import { encodeInnerInstructions } from './encode-transaction.js';
import { CODES, invalidParams, RpcError } from './errors.js';
import { address, context, contextSlot, count, type Method, method, u64, withContext } from './method.js';
import { decodePacket } from './packet.js';

const flag = z.boolean().nullish();
const encoding = z.enum(['base58', 'base64']).nullish();
const sendConfig = context.extend({
  encoding,
  skipPreflight: flag,
  preflightCommitment: context.shape.commitment,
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
    const transaction = decodeTransaction(decodePacket(text, config?.encoding ?? 'base58'));
    contextSlot(ledger, config);
    const isSigned = hasValidSignatures(transaction);
    if (config?.skipPreflight) {
      if (isSigned) ledger.submit(transaction, { landFailure: true });
      return idOf(transaction);
    }

    if (!isSigned) throw signatureFailure();
    const outcome = ledger.submit(transaction, { landFailure: false });
    if (!outcome.err) return idOf(transaction);
    const reason = describeTransactionError(outcome.err, outcome.logs);
    throw new RpcError(CODES.preflightFailure, `Transaction simulation failed: ${reason}`, report(outcome));
  }),

  simulateTransaction: method(z.tuple([z.string(), simulateConfig.nullish()]), (ledger, [text, config]) => {
    const transaction = decodeTransaction(decodePacket(text, config?.encoding ?? 'base58'));
    const anyBlockhash = config?.replaceRecentBlockhash ?? false;
    if (anyBlockhash && config?.sigVerify) {
      throw invalidParams('sigVerify may not be used with replaceRecentBlockhash');
    }
    if (config?.sigVerify && !hasValidSignatures(transaction)) throw signatureFailure();
    const keys = accountKeys(transaction.message, loadAddresses(transaction.message, ledger.machine));
    if (config?.accounts && config.accounts.addresses.length > keys.length) {
      throw invalidParams(`Too many accounts provided; max ${keys.length}`);
    }

    const simulation = ledger.simulate(transaction, { anyBlockhash });
    return withContext(ledger, config, {
      ...report(simulation),
      ...(config?.accounts && { accounts: accountsAfter(ledger, simulation, config.accounts) }),
      ...(config?.innerInstructions && {
        innerInstructions: encodeInnerInstructions(simulation.innerInstructions, keys),
      }),
      ...(anyBlockhash && { replacementBlockhash: latestBlockhash(ledger.clock) }),
    });
  }),

  requestAirdrop: method(z.tuple([address, u64, context.nullish()]), (ledger, [recipient, lamports]) => {
    const transaction = airdropTransaction(recipient, lamports, latestBlockhash(ledger.clock).blockhash);
    const { err, logs } = ledger.submit(transaction, { landFailure: false });
    if (!err) return idOf(transaction);
    throw new RpcError(CODES.internalError, `Airdrop failed: ${describeTransactionError(err, logs)}`);
  }),
};

function report({ err, logs, unitsConsumed, returnData }: Outcome): object {
  return {
    err,
    logs,
    unitsConsumed,
    returnData,
    accounts: null,
    innerInstructions: null,
    replacementBlockhash: null,
  };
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

function signatureFailure(): RpcError {
  return new RpcError(CODES.signatureFailure, 'Transaction signature verification failure');
}
