import type { PublicKey, TransactionInstruction } from '@solana/web3.js';
import { type Deployment, encode } from './encode.js';
import { MAX_PROOF_BYTES } from './limits.js';
import { closingCall, type OpenPayment, openingCall, type SpendTerms } from './payment-calls.js';

export interface EscrowTerms extends SpendTerms {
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
  /** Needs no signature but the transaction's fee payer's. */
  refundEscrow(input: OpenPayment): TransactionInstruction;
}

export function escrowInstructions({ programId, usdcMint, addresses }: Deployment): EscrowInstructions {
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
    resolveEscrow(input) {
      const accounts = {
        arbiter: input.arbiter,
        receiver_token_account: addresses.tokenAccount(input.receiverAgentId),
      };
      const args = { release: input.outcome === 'release' };
      return encode(programId, 'resolve_escrow', closingCall(addresses, input, { accounts, args }));
    },
    refundEscrow(input) {
      return encode(programId, 'refund_escrow', closingCall(addresses, input, { accounts: {} }));
    },
  };
}
