import { type Queryable, sql } from '../../platform/db/database.js';

const MAX_NAMED = 1000;

export interface Stuck {
  kind: 'payment' | 'escrow' | 'transfer' | 'sale' | 'wallet';
  id: string;
  message: string;
}

/** Work that has not moved for `seconds`, although it waits for no person, parent or deadline. */
export async function findStuck(db: Queryable, orgId: string, seconds: number): Promise<Stuck[]> {
  // Since when a spend should have moved. A child that waits for its parent has no such time.
  const dueSince = sql`
    case
      when s.state = 'awaiting_approval' then (s.approval->>'expires_at')::timestamptz
      when s.state = 'new' and s.parent_id is not null then (
        select greatest(parent.changed_at, s.asked_at) from spends parent join payments using (id)
        where id = s.parent_id and status not in ('pending', 'awaiting_approval'))
      else s.changed_at
    end`;
  // An approved call of the proxy waits for its caller for as long as it could wait for the approval.
  const callerWait = sql`
    case when s.state = 'reserved' and s.approval is not null and p.call->>'source' is not null then (
      select approval_timeout_seconds from policies where id = (select policy_id from wallets where id = p.wallet_id))
    end`;
  const rows = await db.rows<Omit<Stuck, 'message'> & { status: string; since: Date }>(sql`
    select * from (
      select 'payment' as kind, id, case state when 'in_doubt' then 'in doubt' else status end as status,
        ${dueSince} + make_interval(secs => coalesce(${callerWait}, 0)) as since
      from payments p join spends s using (id)
      where p.org_id = ${orgId} and status in ('pending', 'awaiting_approval')
      union all
      select 'escrow', id, status, coalesce(to_timestamp(deadline), ${dueSince}) from escrows e join spends s using (id)
      where e.org_id = ${orgId} and status in ('pending', 'awaiting_approval', 'locked', 'disputed')
      union all
      select 'transfer', id, status, created_at from transfers where org_id = ${orgId} and status = 'pending'
      union all
      select 'sale', id, status, created_at from sales where org_id = ${orgId} and status = 'pending'
      union all
      select 'wallet', id, 'pending', created_at from wallets where org_id = ${orgId} and chain_policy_version = 0 and address is not null
      union all
      select 'wallet', id, 'behind with its ledger', keeper_due_at from wallets where org_id = ${orgId} and keeper is not null
    ) unfinished where since < now() - make_interval(secs => ${seconds}) order by since limit ${MAX_NAMED}`);
  return rows.map(({ kind, id, status, since }) => ({
    kind,
    id,
    message:
      status === 'in doubt'
        ? 'it is in doubt after a restore, and waits for you to cancel it'
        : `it is ${status} and should have moved on at ${since.toISOString()}. Check the workers, or run: purser reconcile`,
  }));
}
