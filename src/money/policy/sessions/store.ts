import { formatAmount } from '../../../contracts/amount.js';
import type { Session } from '../../../contracts/schemas/session.js';
import { workflowIds } from '../../../contracts/workflows/workflow-ids.js';
import { emit, type NewEvent } from '../../../events/log/emit.js';
import { clock } from '../../../platform/clock.js';
import { type Queryable, sql, type Transaction } from '../../../platform/db/database.js';
import { lockWallet } from '../../../store/wallets.js';
import { sourceOf } from '../../orgs/present-wallet.js';
import type { Services } from '../../services.js';

export interface SessionRow {
  id: string;
  org_id: string;
  wallet_id: string;
  agent_id: string;
  budget: bigint;
  spent: bigint;
  reserved: bigint;
  allowed_domains: string[] | null;
  expires_at: Date;
  end_reason: Session['end_reason'];
  created_at: Date;
}

export function readSession(db: Queryable, id: string): Promise<SessionRow> {
  return db.one<SessionRow>(sql`select * from sessions where id = ${id}`);
}

export function presentSession(row: SessionRow): Session {
  const endReason = row.end_reason ?? (row.expires_at <= clock.date() ? 'time_up' : null);
  return {
    id: row.id,
    created_at: row.created_at.toISOString(),
    agent_id: row.agent_id,
    wallet_id: row.wallet_id,
    status: endReason ? 'expired' : 'active',
    budget: formatAmount(row.budget),
    spent: formatAmount(row.spent),
    allowed_domains: row.allowed_domains,
    expires_at: row.expires_at.toISOString(),
    end_reason: endReason,
    workflow_id: workflowIds.session(row.id),
  };
}

/** Only the first end counts, so `session.expired` goes out once. Its time can be up before its timer has fired. */
async function end(tx: Transaction, id: string, reason: Session['end_reason']): Promise<NewEvent[]> {
  const ended = await tx.first<SessionRow>(sql`
    update sessions set end_reason = case when expires_at <= ${clock.date()} then 'time_up' else ${reason} end
    where id = ${id} and end_reason is null returning *`);
  return ended ? [{ type: 'session.expired', data: presentSession(ended) }] : [];
}

/** Moves a session's counters, under its wallet's lock. Returns the event to emit if its budget is now used. */
export async function bookSession(
  tx: Transaction,
  id: string,
  change: { reserved: bigint; spent: bigint },
): Promise<NewEvent[]> {
  const session = await tx.one<SessionRow>(sql`
    update sessions set reserved = reserved + ${change.reserved}, spent = spent + ${change.spent}
    where id = ${id} returning *`);
  return session.spent >= session.budget ? end(tx, id, 'budget_used') : [];
}

export async function endSession(
  services: Services,
  tx: Transaction,
  id: string,
  reason: 'time_up' | 'closed',
): Promise<void> {
  const wallet = await lockWallet(tx, (await readSession(tx, id)).wallet_id);
  const events = await end(tx, id, reason);
  if (events.length > 0) emit(services, tx, sourceOf(wallet, id), ...events);
}
