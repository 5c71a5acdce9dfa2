import bs58 from 'bs58';
import { z } from 'zod';
import { type AccountKey, accountKeys } from '../account-keys.js';
import { addressOf } from '../base58.js';
import { costUnits } from '../cost.js';
import type { InnerInstructions } from '../machine.js';
import type { Instruction } from '../message.js';
import type { Receipt, TokenBalance } from '../receipt.js';
import { type TokenAmount, tokenAmount } from '../token.js';
import { isLoadError, type TransactionError } from '../transaction-error.js';
import type { WireTransaction } from '../wire.js';
import { parseInstruction } from './parse-instruction.js';

export const transactionEncoding = z.enum(['json', 'jsonParsed', 'base64', 'base58', 'binary']);

export function encodeStatus(err: TransactionError | null): object {
  return err ? { Err: err } : { Ok: null };
}

export function encodeTransaction(
  transaction: WireTransaction,
  receipt: Receipt,
  encoding: z.infer<typeof transactionEncoding>,
): { transaction: unknown; meta: object } {
  const keys = encoding === 'jsonParsed' ? accountKeys(transaction.message, receipt.loaded) : undefined;
  const meta = { ...encodeMeta(receipt, keys), costUnits: costUnits(transaction.message, receipt) };
  if (encoding === 'base64') return { transaction: [receipt.wire, encoding], meta };
  if (encoding === 'base58') return { transaction: [bs58.encode(transaction.bytes), encoding], meta };
  if (encoding === 'binary') return { transaction: bs58.encode(transaction.bytes), meta };

  const { header, blockhash, instructions, version, lookups, config } = transaction.message;
  const message = {
    ...(keys ? { accountKeys: keys } : { header, accountKeys: transaction.message.keys.map(addressOf) }),
    recentBlockhash: bs58.encode(blockhash),
    instructions: instructions.map((instruction) => encodeInstruction(instruction, 1, keys)),
    ...(version === 0 && { addressTableLookups: lookups }),
    ...(config && { transactionConfig: config }),
  };
  const signatures = transaction.signatures.map((signature) => bs58.encode(signature));
  return { transaction: { signatures, message }, meta };
}

/** Given the keys, instructions come out parsed; otherwise they index the transaction's accounts. */
export function encodeInnerInstructions(groups: InnerInstructions[], keys?: AccountKey[]): object[] {
  return groups.map(({ index, instructions }) => ({
    index,
    instructions: instructions.map((call) =>
      encodeInstruction({ ...call, data: Buffer.from(call.data, 'base64') }, call.stackHeight, keys),
    ),
  }));
}

function encodeInstruction(instruction: Instruction, stackHeight: number, keys?: AccountKey[]): object {
  const { programIdIndex, data } = instruction;
  if (!keys) return { programIdIndex, accounts: instruction.accounts, data: bs58.encode(data), stackHeight };
  const addressAt = (index: number): string => keys[index]?.pubkey ?? '';
  const programId = addressAt(programIdIndex);
  const accounts = instruction.accounts.map(addressAt);
  const body = parseInstruction(programId, accounts, data) ?? { accounts, data: bs58.encode(data) };
  return { programId, ...body, stackHeight };
}

function encodeMeta(receipt: Receipt, keys: AccountKey[] | undefined): object {
  const { err, before, after, returnData } = receipt;
  const total = (balances: number[]): number => balances.reduce((sum, lamports) => sum + lamports, 0);
  return {
    err,
    status: encodeStatus(err),
    // The fee is the only way for lamports to leave a transaction's accounts.
    fee: total(before.lamports) - total(after.lamports),
    preBalances: before.lamports,
    postBalances: after.lamports,
    preTokenBalances: before.tokens.map(encodeStoredBalance),
    postTokenBalances: after.tokens.map(encodeStoredBalance),
    innerInstructions: isLoadError(err) ? null : encodeInnerInstructions(receipt.innerInstructions, keys),
    logMessages: isLoadError(err) ? null : receipt.logs,
    computeUnitsConsumed: receipt.unitsConsumed,
    rewards: [],
    ...(!keys && { loadedAddresses: receipt.loaded }),
    ...(returnData && { returnData }),
  };
}

export function encodeTokenBalance({ amount, decimals, ...account }: TokenBalance): {
  uiTokenAmount: TokenAmount;
} {
  return { ...account, uiTokenAmount: tokenAmount(BigInt(amount), decimals) };
}

/** In a landed transaction's balances, and only there, a node writes zero as null. */
function encodeStoredBalance(balance: TokenBalance): object {
  const { uiTokenAmount, ...account } = encodeTokenBalance(balance);
  return { ...account, uiTokenAmount: { ...uiTokenAmount, uiAmount: uiTokenAmount.uiAmount || null } };
}
