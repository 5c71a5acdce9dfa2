import type { BN } from '@coral-xyz/anchor';
import anchor from '@coral-xyz/anchor';
import { type AccountMeta, PublicKey, TransactionInstruction } from '@solana/web3.js';
import type { Addresses } from './addresses.js';
import { coder, idl } from './idl.js';
import { u64Bytes } from './integers.js';

export type InstructionName =
  | 'register_agent'
  | 'set_spend_policy'
  | 'stage_policy_domains'
  | 'commit_spend_policy'
  | 'settle_payment'
  | 'record_policy_violation'
  | 'deactivate_agent'
  | 'reactivate_agent'
  | 'withdraw'
  | 'open_hold'
  | 'close_hold'
  | 'create_escrow'
  | 'release_escrow'
  | 'dispute_escrow'
  | 'resolve_escrow'
  | 'refund_escrow'
  | 'settle_payment_to'
  | 'withdraw_to'
  | 'open_ledger'
  | 'set_float_limit'
  | 'append_batch'
  | 'draw_float'
  | 'return_float'
  | 'propose_guardian'
  | 'set_guard'
  | 'lift_guard'
  | 'set_guard_freeze'
  | 'recover_funds'
  | 'replace_owner'
  | 'split_escrow';

export interface Deployment {
  programId: PublicKey;
  usdcMint: PublicKey;
  addresses: Addresses;
}

/** Accounts and arguments, under their names in the IDL. */
export interface Call {
  accounts: Record<string, PublicKey | null | undefined>;
  args?: Record<string, unknown>;
}

interface AccountSlot {
  name: string;
  signer?: boolean;
  writable?: boolean;
  optional?: boolean;
  address?: string;
}

const slotsByInstruction = new Map(
  idl.instructions.map(({ name, accounts }) => [
    name,
    accounts.map((slot: AccountSlot) => ({
      ...slot,
      fixed: slot.address ? new PublicKey(slot.address) : null,
    })),
  ]),
);

/** Anchor would drop the sign of a negative number, so the range is checked on the way. */
export function u64(value: bigint): BN {
  return new anchor.BN(u64Bytes(value), 'le');
}

export function encode(programId: PublicKey, name: InstructionName, call: Call): TransactionInstruction {
  const keys = (slotsByInstruction.get(name) ?? []).map((slot): AccountMeta => {
    // Anchor's mark for an absent optional account is the program's own id.
    const pubkey = slot.fixed ?? call.accounts[slot.name] ?? (slot.optional ? programId : null);
    if (!pubkey) throw new Error(`${name} needs the account ${slot.name}`);
    return { pubkey, isSigner: slot.signer ?? false, isWritable: slot.writable ?? false };
  });
  return new TransactionInstruction({
    programId,
    keys,
    data: coder.instruction.encode(name, call.args ?? {}),
  });
}
