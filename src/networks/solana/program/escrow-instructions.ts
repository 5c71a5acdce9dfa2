import type { PublicKey, TransactionInstruction } from '@solana/web3.js';
import { type Call, type Deployment, encode, u64 } from './encode.js';
import { MAX_PROOF_BYTES } from './limits.js';
import { closingCall, type OpenPayment, openingCall, type SpendTerms } from './payment-calls.js';

interface EscrowTerms extends SpendTerms {
  receiverAgentId: string;
  arbiter: PublicKey;
  /** Counted from the moment the escrow lands on the chain. */
  timeoutSeconds: number;
  proofHash?: Uint8Array | null;
}

/** `agentId` is always the sender's. */
interface OpenEscrow extends OpenPayment {
  receiverAgentId: string;
}

export interface EscrowInstructions {
  createEscrow(input: EscrowTerms): TransactionInstruction;
  /** `authority` owns the sending wallet or, with a proof, the receiving one. A proof given is always checked. */
  releaseEscrow(
    input: OpenEscrow & { authority: PublicKey; proof?: Uint8Array | null },
  ): TransactionInstruction;
  /** `authority` owns either wallet. */
  disputeEscrow(input: { agentId: string; sequence: bigint; authority: PublicKey }): TransactionInstruction;
  resolveEscrow(
    input: OpenEscrow & { arbiter: PublicKey; outcome: 'release' | 'refund' },
  ): TransactionInstruction;
  /** `amount` is the receiver's part. */
  splitEscrow(input: OpenEscrow & { arbiter: PublicKey; amount: bigint }): TransactionInstruction;
  /** Needs no signature but the transaction's fee payer's. */
  refundEscrow(input: OpenPayment): TransactionInstruction;
}

export function escrowInstructions({ programId, usdcMint, addresses }: Deployment): EscrowInstructions {
  function ruling(input: OpenEscrow & { arbiter: PublicKey }, args: Call['args']): Call {
    const accounts = {
      arbiter: input.arbiter,
      receiver_token_account: addresses.tokenAccount(input.receiverAgentId),
    };
    return closingCall(addresses, input, { accounts, args });
  }

  return {
    createEscrow(input) {
      const accounts = {
        vault: addresses.vault(input.agentId, input.sequence),
        mint: usdcMint,
        receiver_wallet: addresses.wallet(input.receiverAgentId),
      };
      const args = {
        arbiter: input.arbiter,
        timeout_seconds: input.timeoutSeconds,
        proof_hash: input.proofHash ? [...input.proofHash] : null,
      };
      return encode(programId, 'create_escrow', openingCall(addresses, input, { accounts, args }));
    },
    releaseEscrow(input) {
      const { authority, proof } = input;
      if (proof && proof.length > MAX_PROOF_BYTES) {
        throw new RangeError(
          `A proof has at most ${MAX_PROOF_BYTES} bytes, but this one has ${proof.length}`,
        );
      }
      const accounts = { authority, receiver_token_account: addresses.tokenAccount(input.receiverAgentId) };
      const args = { proof: proof ? Buffer.from(proof) : null };
      return encode(programId, 'release_escrow', closingCall(addresses, input, { accounts, args }));
    },
    disputeEscrow({ agentId, sequence, authority }) {
      const accounts = {
        authority,
        agent_wallet: addresses.wallet(agentId),
        payment_record: addresses.record(agentId, sequence),
      };
      return encode(programId, 'dispute_escrow', { accounts });
    },
    resolveEscrow: (input) =>
      encode(programId, 'resolve_escrow', ruling(input, { release: input.outcome === 'release' })),
    splitEscrow: (input) =>
      encode(programId, 'split_escrow', ruling(input, { amount_usdc: u64(input.amount) })),
    refundEscrow(input) {
      return encode(programId, 'refund_escrow', closingCall(addresses, input, { accounts: {} }));
    },
  };
}
