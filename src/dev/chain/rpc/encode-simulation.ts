import type { AccountKey } from '../account-keys.js';
import { feeFor } from '../fee.js';
import type { Account, Machine, Outcome, Simulation } from '../machine.js';
import type { Message } from '../message.js';
import { takeSnapshot } from '../receipt.js';
import { encodeTokenBalance } from './encode-transaction.js';

/** What a failed preflight tells. A simulation fills in more of the same fields. */
export function encodeOutcome(outcome: Outcome, message: Message): object {
  const { err, logs, unitsConsumed, returnData } = outcome;
  return {
    err,
    logs,
    unitsConsumed,
    returnData,
    fee: outcome.isCharged ? feeFor(message) : null,
    loadedAccountsDataSize: outcome.isCharged ? outcome.loadedBytes : 0,
    accounts: null,
    innerInstructions: null,
    replacementBlockhash: null,
    loadedAddresses: null,
    preBalances: null,
    postBalances: null,
    preTokenBalances: null,
    postTokenBalances: null,
  };
}

export function encodeBalances(
  machine: Machine,
  message: Message,
  keys: AccountKey[],
  simulation: Simulation,
): object {
  const before = takeSnapshot(keys, machine);
  const accountAfter = (address: string): Account | null =>
    simulation.accountsAfter.get(address) ?? machine.account(address);
  const after = takeSnapshot(keys, machine, accountAfter);
  const feeOfFailure = simulation.err && simulation.isCharged ? Number(feeFor(message)) : 0;
  return {
    preBalances: before.lamports,
    postBalances: after.lamports.map((lamports, index) => (index === 0 ? lamports - feeOfFailure : lamports)),
    preTokenBalances: before.tokens.map(encodeTokenBalance),
    postTokenBalances: after.tokens.map(encodeTokenBalance),
  };
}
