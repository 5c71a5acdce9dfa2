import { formatAmount } from '../../contracts/amount.js';
import type { Actor } from '../../contracts/schemas/activity.js';
import type { Escrow } from '../../contracts/schemas/escrow.js';
import type { Failure } from '../../contracts/schemas/fields.js';
import type { EscrowStatus } from '../../contracts/workflows/escrow.js';
import { workflowIds } from '../../contracts/workflows/workflow-ids.js';
import { emit, type NewEvent } from '../../events/log/emit.js';
import {
  assignments,
  empty,
  type Queryable,
  type Sql,
  sql,
  type Transaction,
} from '../../platform/db/database.js';
import { notFound } from '../../platform/errors.js';
import type { Caller } from '../../platform/http/route.js';
import type { Services } from '../services.js';
import { approvalOf, type SpendRow } from '../spending/store.js';
import { isoTime } from '../wallets/windows.js';

/** The columns that an escrow adds to its spend. */
export interface EscrowColumns {
  agent_id: string;
  to_wallet_id: string;
  to_agent_id: string;
  description: string | null;
  proof_hash: string | null;
  timeout_seconds: number;
  status: EscrowStatus;
  deadline: bigint | null;
  dispute_reason: string | null;
  disputed_by: Actor | null;
  resolved_by: Actor | null;
  address: string | null;
  signature: string | null;
  slot: bigint | null;
  failure: Failure | null;
  created_at: Date;
}

export type EscrowRow = SpendRow & EscrowColumns;

/** Names the escrow `e` and its spend `s`. */
export const SELECT_ESCROWS = sql`select s.*, e.* from escrows e join spends s on s.id = e.id`;

export function readEscrow(db: Queryable, id: string): Promise<EscrowRow> {
  return db.one<EscrowRow>(sql`${SELECT_ESCROWS} where e.id = ${id}`);
}

/** Confines a query to the escrows that a wallet sends or receives, if one is given. */
export function andParty(walletId: string | undefined): Sql {
  return walletId ? sql`and (e.wallet_id = ${walletId} or e.to_wallet_id = ${walletId})` : empty;
}

/** An escrow that the caller may see. */
export async function escrowFor(db: Queryable, caller: Caller, id: string): Promise<EscrowRow> {
  const row = await db.first<EscrowRow>(sql`
    ${SELECT_ESCROWS} where e.id = ${id} and e.org_id = ${caller.orgId} ${andParty(caller.wallet?.id)}`);
  if (!row) throw notFound('escrow', id);
  return row;
}

export function presentEscrow(row: EscrowRow): Escrow {
  return {
    id: row.id,
    created_at: row.created_at.toISOString(),
    agent_id: row.agent_id,
    wallet_id: row.wallet_id,
    to_agent_id: row.to_agent_id,
    to_wallet_id: row.to_wallet_id,
    status: row.status,
    amount: formatAmount(row.amount),
    description: row.description,
    proof_hash: row.proof_hash,
    timeout_seconds: row.timeout_seconds,
    deadline: row.deadline === null ? null : isoTime(Number(row.deadline)),
    dispute_reason: row.dispute_reason,
    disputed_by: row.disputed_by,
    resolved_by: row.resolved_by,
    sequence: row.sequence === null ? null : Number(row.sequence),
    address: row.address,
    signature: row.signature,
    record_address: row.record_address,
    violation: row.violation,
    approval: approvalOf(row),
    failure: row.failure,
    workflow_id: workflowIds.escrow(row.id),
  };
}

/** The receiver's key learns that an escrow was refused, and nothing of the sender's funds or policy. */
export function presentTo({ wallet }: Caller, row: EscrowRow): Escrow {
  const escrow = presentEscrow(row);
  if (wallet?.id !== row.to_wallet_id) return escrow;
  return {
    ...escrow,
    violation: null,
    approval: escrow.approval && { ...escrow.approval, reason: null },
    failure: escrow.failure && { code: escrow.failure.code, message: 'The sender could not lock the funds.' },
  };
}

interface Transition {
  changes: Partial<EscrowColumns>;
  event?: Extract<
    NewEvent['type'],
    `escrow.${string}` | `payment.${'blocked' | 'rate_limited' | 'failed'}` | 'approval.requested'
  >;
  /** Events that follow from the escrow's own. */
  consequences?: NewEvent[];
}

/** Changes an escrow, emits its event as the sender's and wakes whoever waits for it, all in `tx`. */
export async function transition(
  services: Services,
  tx: Transaction,
  spend: SpendRow,
  { changes, event, consequences = [] }: Transition,
): Promise<EscrowRow> {
  const columns = await tx.one<EscrowColumns>(
    sql`update escrows set ${assignments(changes)} where id = ${spend.id} returning *`,
  );
  const row = { ...spend, ...columns };
  if (event) {
    const wallet = { id: row.wallet_id, agent_id: row.agent_id };
    const source = { orgId: row.org_id, wallet, subjectId: row.id };
    emit(services, tx, source, { type: event, data: presentEscrow(row) }, ...consequences);
  }
  services.changes.publish(tx, row.id);
  return row;
}
