import { PublicKey } from '@solana/web3.js';
import { newId } from '../../../contracts/ids.js';
import { Unavailable } from '../../../platform/errors.js';
import type { Chain } from '../chain.js';
import {
  associatedTokenAddress,
  createTokenAccountInstruction,
  memoInstruction,
  TOKEN_PROGRAM_ID,
} from '../program/index.js';

const TIMEOUT_MS = 30_000;

/**
 * A buyer's transfer cannot create the seller's token account, so Purser does beforehand. The instruction does
 * nothing a second time, which is why a caller that is cut off needs no workflow to see it through.
 */
export async function ensureTokenAccount(chain: Chain, payTo: string, orgId: string): Promise<void> {
  const [owner, mint] = [new PublicKey(payTo), chain.program.usdcMint];
  const account = await chain.account(associatedTokenAddress(owner, mint));
  if (account?.owner.equals(TOKEN_PROGRAM_ID)) return;

  const id = newId('ata');
  const creation = createTokenAccountInstruction({ payer: chain.feePayer.publicKey, owner, mint });
  const signal = AbortSignal.timeout(TIMEOUT_MS);
  const execution = await chain
    .execute({ id, orgId, instructions: [creation, memoInstruction(id)], signers: [], signal })
    .catch((error) => {
      if (!signal.aborted) throw error;
    });
  if (execution?.status !== 'confirmed') {
    throw new Unavailable(
      `Solana did not confirm the seller's USDC account: ${execution?.status ?? 'timeout'}`,
    );
  }
}
