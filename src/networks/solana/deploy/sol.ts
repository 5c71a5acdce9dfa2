import { LAMPORTS_PER_SOL } from '@solana/web3.js';

/** Exact, and never in exponent form. */
export function formatSol(lamports: number): string {
  return `${(lamports / LAMPORTS_PER_SOL).toFixed(9).replace(/\.?0+$/, '')} SOL`;
}
