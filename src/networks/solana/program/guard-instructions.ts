import type { PublicKey, TransactionInstruction } from '@solana/web3.js';
import { type Call, type Deployment, encode, type InstructionName, u64 } from './encode.js';
import { associatedTokenAddress } from './token.js';
import type { OwnedWallet } from './wallet-instructions.js';

const EVERYTHING = 2n ** 64n - 1n;

export interface GuardedWallet {
  agentId: string;
  /** Signs the transaction. */
  guardian: PublicKey;
}

/** All of these need revision 4. */
export interface GuardInstructions {
  /** Only the owner signs. */
  proposeGuardian(input: OwnedWallet & { guardian: PublicKey }): TransactionInstruction;
  /** A `newGuardian` signs too. */
  setGuard(input: GuardedWallet & { dailyCap: bigint; newGuardian?: PublicKey }): TransactionInstruction;
  liftGuard(input: GuardedWallet): TransactionInstruction;
  setGuardFreeze(input: GuardedWallet & { isFrozen: boolean }): TransactionInstruction;
  /** Takes all that the wallet then holds, unless `maxAmount` is less. */
  recoverFunds(input: GuardedWallet & { payee: PublicKey; maxAmount?: bigint }): TransactionInstruction;
  replaceOwner(input: GuardedWallet & { newOwner: PublicKey }): TransactionInstruction;
}

export function guardInstructions({ programId, usdcMint, addresses }: Deployment): GuardInstructions {
  function build(
    name: InstructionName,
    { agentId, guardian }: GuardedWallet,
    args: Call['args'],
    more: Call['accounts'] = {},
  ): TransactionInstruction {
    return encode(programId, name, {
      accounts: { guardian, agent_wallet: addresses.wallet(agentId), ...more },
      args,
    });
  }

  return {
    proposeGuardian: (input) =>
      build('propose_guardian', input, { guardian: input.guardian }, { owner: input.owner }),
    setGuard: (input) =>
      build(
        'set_guard',
        input,
        { daily_cap: u64(input.dailyCap) },
        { new_guardian: input.newGuardian ?? input.guardian },
      ),
    liftGuard: (input) => build('lift_guard', input, {}),
    setGuardFreeze: (input) => build('set_guard_freeze', input, { is_frozen: input.isFrozen }),
    recoverFunds: ({ payee, maxAmount = EVERYTHING, ...input }) =>
      build(
        'recover_funds',
        input,
        { max_amount: u64(maxAmount), payee },
        {
          usdc_token_account: addresses.tokenAccount(input.agentId),
          destination_token_account: associatedTokenAddress(payee, usdcMint),
        },
      ),
    replaceOwner: (input) => build('replace_owner', input, { owner: input.newOwner }),
  };
}
