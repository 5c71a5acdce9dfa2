import type { PublicKey, TransactionInstruction } from '@solana/web3.js';
import { type Deployment, encode, u64 } from './encode.js';

export interface OwnedWallet {
  agentId: string;
  /** Signs the transaction. */
  owner: PublicKey;
}

export interface FundedChange extends OwnedWallet {
  /** Signs the transaction and funds rent. */
  payer: PublicKey;
}

export interface Withdrawal extends OwnedWallet {
  destinationTokenAccount: PublicKey;
  amount: bigint;
}

export interface WalletInstructions {
  registerAgent(input: FundedChange): TransactionInstruction;
  /** `version` must be above the wallet's `statusVersion`, which starts at 0. */
  deactivateAgent(input: OwnedWallet & { version: bigint }): TransactionInstruction;
  reactivateAgent(input: OwnedWallet & { version: bigint }): TransactionInstruction;
  withdraw(input: Withdrawal): TransactionInstruction;
  /** Fails with `PayeeMismatch` unless `payee` owns the token account. Needs revision 2. */
  withdrawTo(input: Withdrawal & { payee: PublicKey }): TransactionInstruction;
}

export function walletInstructions({ programId, usdcMint, addresses }: Deployment): WalletInstructions {
  function statusChange(
    name: 'deactivate_agent' | 'reactivate_agent',
  ): WalletInstructions['deactivateAgent'] {
    return ({ agentId, owner, version }) =>
      encode(programId, name, {
        accounts: { owner, agent_wallet: addresses.wallet(agentId) },
        args: { version: u64(version) },
      });
  }

  function withdrawal(
    name: 'withdraw' | 'withdraw_to',
    input: Withdrawal & { payee?: PublicKey },
  ): TransactionInstruction {
    const instruction = encode(programId, name, {
      accounts: {
        owner: input.owner,
        agent_wallet: addresses.wallet(input.agentId),
        usdc_token_account: addresses.tokenAccount(input.agentId),
        destination_token_account: input.destinationTokenAccount,
      },
      args: { amount_usdc: u64(input.amount), payee: input.payee },
    });
    // A guarded wallet counts what leaves it.
    for (const key of instruction.keys) key.isWritable ||= key.pubkey.equals(addresses.wallet(input.agentId));
    return instruction;
  }

  return {
    registerAgent: ({ agentId, owner, payer }) =>
      encode(programId, 'register_agent', {
        accounts: {
          payer,
          owner,
          agent_wallet: addresses.wallet(agentId),
          usdc_token_account: addresses.tokenAccount(agentId),
          mint: usdcMint,
        },
        args: { agent_id: agentId },
      }),
    deactivateAgent: statusChange('deactivate_agent'),
    reactivateAgent: statusChange('reactivate_agent'),
    withdraw: (input) => withdrawal('withdraw', input),
    withdrawTo: (input) => withdrawal('withdraw_to', input),
  };
}
