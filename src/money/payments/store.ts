import { formatAmount } from '../../contracts/amount.js';
import type { Failure } from '../../contracts/schemas/fields.js';
import type { Metadata } from '../../contracts/schemas/metadata.js';
import type { CallResult, Payment, PaymentStatus } from '../../contracts/schemas/payment.js';
import { workflowIds } from '../../contracts/workflows/workflow-ids.js';
import type { Leg } from '../../networks/network.js';
import { type Queryable, sql } from '../../platform/db/database.js';
import { andEqual } from '../../platform/db/page.js';
import { notFound } from '../../platform/errors.js';
import type { Caller } from '../../platform/http/route.js';
import type { Services } from '../services.js';
import { approvalOf, type SpendRow } from '../spending/store.js';

/** The columns that a payment adds to its spend. */
export interface PaymentColumns {
  agent_id: string;
  payee: string;
  legs: { list: Array<{ to: string; amount: string }> } | null;
  /** Sealed. */
  endpoint: string | null;
  memo: string | null;
  metadata: Metadata | null;
  depth: number;
  status: PaymentStatus;
  signature: string | null;
  slot: bigint | null;
  failure: Failure | null;
  call: CallResult | null;
  settled_at: Date | null;
  entry_index: bigint | null;
  entry_signature: string | null;
  batch_id: string | null;
  is_carried: boolean;
  created_at: Date;
}

export type PaymentRow = SpendRow & PaymentColumns;

/** Names the payment `p` and its spend `s`. */
export const SELECT_PAYMENTS = sql`select s.*, p.* from payments p join spends s on s.id = p.id`;

/** The column for an offer's legs, whose amounts are micro-USDC as text. */
export function legsColumn(legs: Leg[] | undefined): PaymentColumns['legs'] {
  return legs ? { list: legs.map(({ to, amount }) => ({ to, amount })) } : null;
}

export function readPayment(db: Queryable, id: string): Promise<PaymentRow> {
  return db.one<PaymentRow>(sql`${SELECT_PAYMENTS} where p.id = ${id}`);
}

/** A payment that the caller may see. */
export async function paymentFor(db: Queryable, caller: Caller, id: string): Promise<PaymentRow> {
  const row = await db.first<PaymentRow>(sql`
    ${SELECT_PAYMENTS} where p.id = ${id} and p.org_id = ${caller.orgId} ${andEqual('p.wallet_id', caller.wallet?.id)}`);
  if (!row) throw notFound('payment', id);
  return row;
}

/** What the workflow that sees a payment through is about: the payment, or its batch. */
export function subjectOf({ id, batch_id, is_carried }: PaymentRow): string {
  return (is_carried && batch_id) || id;
}

export function presentPayment(
  { vault, network, base }: Pick<Services, 'vault' | 'network' | 'base'>,
  row: PaymentRow,
): Payment {
  return {
    id: row.id,
    created_at: row.created_at.toISOString(),
    agent_id: row.agent_id,
    wallet_id: row.wallet_id,
    status: row.status,
    amount: formatAmount(row.amount),
    to: row.payee,
    network: row.network,
    legs: row.legs?.list.map(({ to, amount }) => ({ to, amount: formatAmount(BigInt(amount)) })) ?? null,
    endpoint: row.endpoint && vault.openText(row.endpoint),
    protocol: row.protocol,
    memo: row.memo,
    chain_memo: row.chain_memo,
    metadata: row.metadata ?? {},
    parent_id: row.parent_id,
    session_id: row.session_id,
    sequence: row.sequence === null ? null : Number(row.sequence),
    signature: row.signature,
    slot: row.slot === null ? null : Number(row.slot),
    record_address: row.record_address,
    ledger_entry: row.entry_signature
      ? { index: Number(row.entry_index), signature: row.entry_signature }
      : null,
    batch_id: row.batch_id,
    explorer_url:
      row.signature && ((row.network === 'base' ? base : network)?.explorerUrl(row.signature) ?? null),
    violation: row.violation,
    approval: approvalOf(row),
    failure: row.failure,
    call: row.call,
    settled_at: row.settled_at?.toISOString() ?? null,
    workflow_id: row.is_carried ? workflowIds.batch(subjectOf(row)) : workflowIds.payment(row.id),
  };
}
