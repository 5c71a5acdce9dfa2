import type { Actor } from '../contracts/schemas/activity.js';
import type { Failure } from '../contracts/schemas/fields.js';
import type { NetworkName } from '../contracts/schemas/network.js';
import type { Transfer } from '../contracts/schemas/wallet.js';
import { type Queryable, sql } from '../platform/db/database.js';

/** A wallet's funding from the treasury, or a withdrawal from either. None leaves a record. */
export interface TransferRow {
  id: string;
  org_id: string;
  /** Null for a withdrawal from the treasury. */
  wallet_id: string | null;
  kind: Transfer['kind'];
  network: NetworkName;
  amount: bigint;
  /** Null for a funding. */
  recipient: string | null;
  chain_memo: string | null;
  status: Transfer['status'];
  signature: string | null;
  failure: Failure | null;
  key_id: string | null;
  requested_by: Actor | null;
  is_keyed: boolean;
  /** Set for a refund. */
  sale_id: string | null;
  reason: string | null;
  created_at: Date;
}

export type TransferTerms = Pick<
  TransferRow,
  'id' | 'org_id' | 'wallet_id' | 'kind' | 'network' | 'amount' | 'recipient'
> &
  Partial<Pick<TransferRow, 'key_id' | 'is_keyed' | 'chain_memo' | 'requested_by' | 'sale_id' | 'reason'>>;

export function readTransfer(db: Queryable, id: string): Promise<TransferRow> {
  return db.one<TransferRow>(sql`select * from transfers where id = ${id}`);
}
