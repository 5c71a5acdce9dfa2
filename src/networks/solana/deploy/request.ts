import type { PublicKey } from '@solana/web3.js';
import type { Signer } from '../signer.js';

export interface DeployRequest {
  code: Buffer;
  programId: PublicKey;
  /** The key of `programId`, which only a first deployment needs. */
  programKey?: Signer;
  payer: Signer;
  authority: Signer;
  /** Micro-lamports for a compute unit. */
  priorityFee: number;
}
