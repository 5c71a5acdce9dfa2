import type { Sql, Transaction } from '../platform/db/database.js';
import { sql } from '../platform/db/database.js';
import { invalid } from '../platform/errors.js';

/** What a team and an organisation both set. Days and months are UTC's. */
export interface SharedBudgets {
  daily_budget: bigint | null;
  monthly_budget: bigint | null;
  budget_thresholds: number[];
}

export interface TeamRow extends SharedBudgets {
  id: string;
  org_id: string;
  name: string;
  created_at: Date;
}

/** The id of the team that a request's field names. The lock keeps it from being deleted meanwhile. */
export async function requireTeam(
  tx: Transaction,
  orgId: string,
  name: string,
  field: string,
): Promise<string> {
  const team = await tx.first<{ id: string }>(sql`
    select id from teams where org_id = ${orgId} and deleted_at is null and ${name} in (id, name) for share`);
  if (!team) throw invalid(field, `there is no team ${JSON.stringify(name)}`);
  return team.id;
}

/** The names for a column of teams' ids, or null if that is null. */
export function teamNamesOf(ids: Sql): Sql {
  return sql`case when ${ids} is not null then
    array(select name from teams where teams.id = any(${ids}) and deleted_at is null order by name) end`;
}
