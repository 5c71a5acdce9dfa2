import type { NetworkName } from '../contracts/schemas/network.js';
import type { Queryable, Sql } from '../platform/db/database.js';

/** About what each kind of work costs, in lamports. These only stand in until its true cost is booked. */
export const EXPECTED = {
  signature: 10_000n,
  /** A record, or a USDC account. */
  account: 1_500_000n,
  wallet: 5_000_000n,
  /** A ledger and its float. */
  ledger: 9_000_000n,
} as const;

/** What a transaction cost the operator, and who caused it. */
export interface Fee {
  /** The transaction, or whatever else makes this fee count once. */
  id: string;
  orgId: string;
  /** The id of the work, whose claim on the fee budget ends with this. */
  subject: string;
  network: NetworkName;
  /** In the smallest unit of the network's own asset. Rent that came back makes it negative. */
  amount: bigint;
  /** What it counts as in a fee budget. */
  lamports: bigint;
}

/** Books a fee if `once`, a statement that returns a row the first time only, does so. */
export type BookFee = (db: Queryable, fee: Fee, once?: Sql) => Promise<void>;
