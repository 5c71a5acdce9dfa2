import { COMPUTE_BUDGET_PROGRAM } from './addresses.js';
import { addressOf } from './base58.js';
import type { Message } from './message.js';
import type { TransactionError } from './transaction-error.js';

const TAGS = { heapSize: 1, unitLimit: 2, unitPrice: 3, loadedBytesLimit: 4 };
const INSTRUCTION_BYTES = {
  [TAGS.heapSize]: 5,
  [TAGS.unitLimit]: 5,
  [TAGS.unitPrice]: 9,
  [TAGS.loadedBytesLimit]: 5,
};

/** What the Compute Budget instructions of a message ask for. Version 1 passes over them. */
export interface Budget {
  unitLimit?: number;
  microLamportsPerUnit?: bigint;
  loadedBytesLimit?: number;
  /** Set if one of them is cut short or repeats another. */
  error?: TransactionError;
}

export function budgetOf({ keys, instructions, config }: Message): Budget {
  if (config) return { loadedBytesLimit: config.loadedAccountsDataSizeLimit ?? 0 };
  const addresses = keys.map(addressOf);
  const byTag = new Map<number, Buffer>();
  for (const [index, { programIdIndex, data }] of instructions.entries()) {
    if (addresses[programIdIndex] !== COMPUTE_BUDGET_PROGRAM) continue;
    const [tag = 0] = data;
    const isWhole = data.length >= (INSTRUCTION_BYTES[tag] ?? Number.POSITIVE_INFINITY);
    if (!isWhole) return { error: { InstructionError: [index, 'InvalidInstructionData'] } };
    if (byTag.has(tag)) return { error: { DuplicateInstruction: index } };
    byTag.set(tag, data);
  }
  return {
    unitLimit: byTag.get(TAGS.unitLimit)?.readUInt32LE(1),
    microLamportsPerUnit: byTag.get(TAGS.unitPrice)?.readBigUInt64LE(1),
    loadedBytesLimit: byTag.get(TAGS.loadedBytesLimit)?.readUInt32LE(1),
  };
}
