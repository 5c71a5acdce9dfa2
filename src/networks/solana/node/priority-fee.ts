import type { Connection, PublicKey } from '@solana/web3.js';
import { cached } from '../../../platform/cached.js';

const FEE_REUSE_MS = 10_000;
const FEE_PERCENTILE = 0.75;
const RAISE = 4;
/** The bid is at the cap after this many drops, which leaves a payment two tries there. */
const DROPS_TO_CAP = 3;

/** Micro-lamports for a compute unit. Where the two conflict, the cap holds. */
export interface FeeLimits {
  floor: number;
  cap: number;
}

/** The price of a compute unit for an operation of which `drops` transactions have expired. */
export function bidFor(going: number, drops: number, { floor, cap }: FeeLimits): number {
  const raised = Math.max(going, floor) * RAISE ** Math.min(drops, DROPS_TO_CAP);
  const towardsCap = drops > 0 ? Math.ceil(cap / RAISE ** Math.max(DROPS_TO_CAP - drops, 0)) : 0;
  return Math.min(Math.max(raised, towardsCap), cap);
}

/** A node reports the least that each block took, which under congestion is too little. Hence the raises. */
export function createBid(
  connection: Connection,
  feePayer: PublicKey,
  limits: FeeLimits,
): (drops: number) => Promise<number> {
  const going = cached(FEE_REUSE_MS, () =>
    connection.getRecentPrioritizationFees({ lockedWritableAccounts: [feePayer] }).then(
      (recent) => {
        const fees = recent.map(({ prioritizationFee }) => prioritizationFee).sort((a, b) => a - b);
        return fees[Math.floor(fees.length * FEE_PERCENTILE)] ?? 0;
      },
      // A node that cannot say what others pay must not stop payments: the cap is a safe guess.
      () => limits.cap,
    ),
  );
  return async (drops) => bidFor(await going(), drops, limits);
}
