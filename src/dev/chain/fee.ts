import { COMPUTE_BUDGET_PROGRAM, SYSTEM_PROGRAM } from './addresses.js';
import { addressOf } from './base58.js';
import { budgetOf } from './budget.js';
import type { Message } from './message.js';
import { U64_MAX } from './u64.js';

const LAMPORTS_PER_SIGNATURE = 5000;
const MAX_UNITS = 1_400_000;
const DEFAULT_UNITS = { builtin: 3000, program: 200_000 };

/** What a message costs its fee payer, in lamports: its signatures and its priority fee. */
export function feeFor(message: Message): bigint {
  const priorityFee = message.config ? (message.config.priorityFee ?? 0n) : budgetedPriorityFee(message);
  const fee = BigInt(message.header.numRequiredSignatures * LAMPORTS_PER_SIGNATURE) + priorityFee;
  return fee < U64_MAX ? fee : U64_MAX;
}

function budgetedPriorityFee(message: Message): bigint {
  const { unitLimit = defaultUnitLimit(message), microLamportsPerUnit = 0n } = budgetOf(message);
  return (BigInt(Math.min(unitLimit, MAX_UNITS)) * microLamportsPerUnit + 999_999n) / 1_000_000n;
}

function defaultUnitLimit({ keys, instructions }: Message): number {
  const addresses = keys.map(addressOf);
  return instructions.reduce((sum, { programIdIndex }) => {
    const program = addresses[programIdIndex];
    const isBuiltin = program === COMPUTE_BUDGET_PROGRAM || program === SYSTEM_PROGRAM;
    return sum + (isBuiltin ? DEFAULT_UNITS.builtin : DEFAULT_UNITS.program);
  }, 0);
}
