import type { PublicKey, TransactionInstruction } from '@solana/web3.js';
import type { InstructionName } from './encode.js';
import { instructionFor } from './idl.js';
import { ASSOCIATED_TOKEN_PROGRAM_ID, MEMO_PROGRAM_ID, TOKEN_PROGRAM_ID } from './token.js';

// Each try of an address search costs 1,500 units and fails half the time. An address always needs the same
// number of tries, so a limit that is too low could never be retried. This covers all but one address in 2^32.
const SEARCH = 32 * 1_500;

const COMPUTE_UNIT_LIMITS: Record<InstructionName, number> = {
  register_agent: 40_000 + 3 * SEARCH,
  set_spend_policy: 15_000 + SEARCH,
  stage_policy_domains: 15_000 + SEARCH,
  commit_spend_policy: 15_000 + SEARCH,
  settle_payment: 20_000 + SEARCH,
  record_policy_violation: 10_000 + SEARCH,
  deactivate_agent: 5_000,
  reactivate_agent: 5_000,
  withdraw: 12_000,
  open_hold: 45_000 + SEARCH,
  close_hold: 25_000,
  create_escrow: 45_000 + SEARCH,
  release_escrow: 30_000,
  dispute_escrow: 5_000,
  resolve_escrow: 30_000,
  refund_escrow: 25_000,
  settle_payment_to: 20_000 + SEARCH,
  withdraw_to: 12_000,
  open_ledger: 10_000 + 2 * SEARCH,
  set_float_limit: 3_000,
  append_batch: 15_000,
  draw_float: 12_000,
  return_float: 12_000,
  propose_guardian: 3_000,
  set_guard: 3_000,
  lift_guard: 3_000,
  set_guard_freeze: 3_000,
  recover_funds: 12_000,
  replace_owner: 3_000,
  split_escrow: 30_000,
};

/** What each of its transfers adds to the limit of `append_batch`. */
const BATCH_TRANSFER = 8_000;

const BUDGET_INSTRUCTIONS = 300;
const RUNTIME_DEFAULT = 200_000;
const RUNTIME_MAXIMUM = 1_400_000;

/** Version 3 of the memo program logs its text with escapes, and looks each character beyond U+07FF up in a table. */
function memoUnits(data: Buffer): number {
  let units = 2_000;
  for (const character of data.toString()) {
    if (/[ -~]/.test(character)) units += 360;
    else units += character < '\u0800' ? 1_000 : 20_000;
  }
  return units;
}

function limitOf(programId: PublicKey, { programId: target, keys, data }: TransactionInstruction): number {
  if (target.equals(programId)) {
    const known = instructionFor(data);
    if (!known) return RUNTIME_DEFAULT;
    const transfers = known.name === 'append_batch' ? Math.max(0, keys.length - known.accounts.length) : 0;
    return COMPUTE_UNIT_LIMITS[known.name as InstructionName] + transfers * BATCH_TRANSFER;
  }
  if (target.equals(TOKEN_PROGRAM_ID)) return 8_000;
  if (target.equals(ASSOCIATED_TOKEN_PROGRAM_ID)) return 30_000 + SEARCH;
  if (target.equals(MEMO_PROGRAM_ID)) return memoUnits(data);
  return RUNTIME_DEFAULT;
}

/** A safe limit for a transaction of these instructions and the two that set its limit and price. */
export function computeUnitLimit(programId: PublicKey, instructions: TransactionInstruction[]): number {
  const total = instructions.reduce((sum, instruction) => sum + limitOf(programId, instruction), 0);
  return Math.min(BUDGET_INSTRUCTIONS + total, RUNTIME_MAXIMUM);
}
