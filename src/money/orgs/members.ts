import type { Role } from '../../contracts/schemas/key.js';
import type { Member } from '../../contracts/schemas/member.js';
import type { Transaction } from '../../platform/db/database.js';
import { sql } from '../../platform/db/database.js';
import { invalid } from '../../platform/errors.js';
import { requireTeam, teamNamesOf } from '../../store/teams.js';

export interface MemberRow {
  id: string;
  org_id: string;
  email: string;
  role: Member['role'];
  team_ids: string[] | null;
  teams: string[] | null;
  last_sign_in_at: Date | null;
  created_at: Date;
}

/** Ends in its `where` clause. */
export const SELECT_MEMBERS = sql`select *, ${teamNamesOf(sql`m.team_ids`)} as teams from members m where removed_at is null`;

export function presentMember({ id, created_at, email, role, teams, last_sign_in_at }: MemberRow): Member {
  return {
    id,
    created_at: created_at.toISOString(),
    email,
    role,
    teams,
    last_sign_in_at: last_sign_in_at?.toISOString() ?? null,
  };
}

/** The ids of the teams that a request confines a key or a member to. */
export async function confiningTeams(
  tx: Transaction,
  orgId: string,
  role: Role,
  names: string[] | null | undefined,
): Promise<string[] | null> {
  if (!names) return null;
  if (role !== 'viewer' && role !== 'approver')
    throw invalid('teams', `confines only a viewer or an approver, and not an ${role}`);
  const ids = await Promise.all(names.map((name, index) => requireTeam(tx, orgId, name, `teams[${index}]`)));
  return [...new Set(ids)];
}
