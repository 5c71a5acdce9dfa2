import { COMPUTE_BUDGET_PROGRAM, SYSTEM_PROGRAM } from './addresses.js';
import { addressOf } from './base58.js';
import type { Message } from './message.js';
import { U64_MAX } from './u64.js';

const LAMPORTS_PER_SIGNATURE = 5000;
const SET_UNIT_LIMIT = 2;
const SET_UNIT_PRICE = 3;
const MAX_UNITS = 1_400_000;
const DEFAULT_UNITS = { builtin: 3000, program: 200_000 };

/** What a message costs its fee payer, in lamports: its signatures and its priority fee. */
export function feeFor(message: Message): bigint {
  const priorityFee = message.config ? (message.config.priorityFee ?? 0n) : budgetedPriorityFee(message);
  const fee = BigInt(message.header.numRequiredSignatures * LAMPORTS_PER_SIGNATURE) + priorityFee;
  return fee < U64_MAX ? fee : U64_MAX;
}

function budgetedPriorityFee({ keys, instructions }: Message): bigint {
  const addresses = keys.map(addressOf);
  let defaultLimit = 0;
  let limit: number | undefined;
  let microLamportsPerUnit = 0n;

  for (const { programIdIndex, data } of instructions) {
    const program = addresses[programIdIndex];
    const isBuiltin = program === COMPUTE_BUDGET_PROGRAM || program === SYSTEM_PROGRAM;
    defaultLimit += isBuiltin ? DEFAULT_UNITS.builtin : DEFAULT_UNITS.program;
    if (program !== COMPUTE_BUDGET_PROGRAM) continue;
    if (data[0] === SET_UNIT_LIMIT && data.length >= 5) limit = data.readUInt32LE(1);
    if (data[0] === SET_UNIT_PRICE && data.length >= 9) microLamportsPerUnit = data.readBigUInt64LE(1);
  }

  const units = BigInt(Math.min(limit ?? defaultLimit, MAX_UNITS));
  return (units * microLamportsPerUnit + 999_999n) / 1_000_000n;
}
