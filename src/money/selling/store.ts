import { formatAmount } from '../../contracts/amount.js';
import type { Failure } from '../../contracts/schemas/fields.js';
import { networkOf } from '../../contracts/schemas/network.js';
import type { Sale } from '../../contracts/schemas/sale.js';
import { workflowIds } from '../../contracts/workflows/workflow-ids.js';
import { type Queryable, sql } from '../../platform/db/database.js';

export interface SaleRow {
  id: string;
  org_id: string;
  status: Sale['status'];
  source: Sale['source'];
  source_id: string;
  source_slug: string;
  hosting: NonNullable<Sale['hosting']> | null;
  credits: bigint;
  amount: bigint;
  protocol: Sale['protocol'];
  payer: string;
  /** Null in a sale from 1.1.0 or earlier. */
  payer_account: string | null;
  client_hash: Buffer | null;
  pay_to: string;
  message_hash: Buffer;
  request_hash: Buffer;
  transaction: Buffer;
  is_sponsored: boolean;
  checked_slot: bigint;
  last_valid_block_height: bigint;
  is_ready: boolean;
  /** Set before the first send. On Base it is empty until a transaction has paid. */
  signature: string | null;
  failure: Failure | null;
  is_served: boolean;
  is_repeatable: boolean;
  fingerprint: Buffer | null;
  created_at: Date;
}

export function readSale(db: Queryable, id: string): Promise<SaleRow> {
  return db.one<SaleRow>(sql`select * from sales where id = ${id}`);
}

export function presentSale(row: SaleRow): Sale {
  return {
    id: row.id,
    created_at: row.created_at.toISOString(),
    status: row.status,
    source: row.source,
    source_id: row.source_id,
    source_slug: row.source_slug,
    amount: formatAmount(row.amount),
    protocol: row.protocol,
    network: networkOf(row.pay_to),
    payer: row.payer,
    pay_to: row.pay_to,
    signature: row.signature || null,
    workflow_id: workflowIds.sale(row.id),
    ...(row.hosting && { hosting: row.hosting }),
    ...(row.failure && { failure: row.failure }),
  };
}
