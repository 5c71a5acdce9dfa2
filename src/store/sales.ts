import { formatAmount } from '../contracts/amount.js';
import type { Failure } from '../contracts/schemas/fields.js';
import { networkOf } from '../contracts/schemas/network.js';
import type { Sale } from '../contracts/schemas/sale.js';
import { workflowIds } from '../contracts/workflows/workflow-ids.js';
import { type Queryable, sql } from '../platform/db/database.js';

export interface SaleRow {
  id: string;
  org_id: string;
  status: Sale['status'];
  source: Sale['source'];
  source_id: string;
  source_slug: string;
  hosting: NonNullable<Sale['hosting']> | null;
  credits: bigint;
  /** These three are null in a sale from 1.1.0 or earlier. */
  method: string | null;
  path: string | null;
  route: string | null;
  timeout_seconds: number;
  amount: bigint;
  refunded: bigint;
  /** False while a reorg can undo it. */
  is_final: boolean;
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

/** The id of the payment by which an agent of this installation bought the sale `s`, if one did. */
export const BUYING_PAYMENT = sql`coalesce(
  (select id from spends where vault_address = s.payer_account limit 1),
  (select id from payments where signature = s.signature and call is not null limit 1))`;

/** The buyer is named only to its own organisation. */
export type ShownSale = SaleRow & Partial<Record<'buyer_agent_id' | 'buyer_payment_id', string | null>>;

/** Names the sale `s`. */
export const SELECT_SALES = sql`
  select s.*, buyer.agent_id as buyer_agent_id, buyer.id as buyer_payment_id
  from sales s left join lateral (select id, agent_id from payments where id = ${BUYING_PAYMENT} and org_id = s.org_id offset 0) buyer on true`;

export async function showSale(db: Queryable, id: string): Promise<Sale> {
  return presentSale(await db.one<ShownSale>(sql`${SELECT_SALES} where s.id = ${id}`));
}

export function presentSale(row: ShownSale): Sale {
  return {
    id: row.id,
    created_at: row.created_at.toISOString(),
    status: row.status,
    source: row.source,
    source_id: row.source_id,
    source_slug: row.source_slug,
    method: row.method,
    path: row.path,
    amount: formatAmount(row.amount),
    refunded_amount: formatAmount(row.refunded),
    final: row.status === 'settled' && row.is_final,
    protocol: row.protocol,
    network: networkOf(row.pay_to),
    payer: row.payer,
    agent_id: row.buyer_agent_id ?? null,
    payment_id: row.buyer_payment_id ?? null,
    pay_to: row.pay_to,
    signature: row.signature || null,
    workflow_id: workflowIds.sale(row.id),
    ...(row.hosting && { hosting: row.hosting }),
    ...(row.failure && { failure: row.failure }),
  };
}
