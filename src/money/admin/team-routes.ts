import { newId } from '../../contracts/ids.js';
import { DEFAULT_THRESHOLDS } from '../../contracts/schemas/budget.js';
import { deleted } from '../../contracts/schemas/fields.js';
import { pageOf, pageQuery } from '../../contracts/schemas/list.js';
import * as schemas from '../../contracts/schemas/team.js';
import { clock } from '../../platform/clock.js';
import type { Queryable, Sql, Transaction } from '../../platform/db/database.js';
import { sql, sqlState } from '../../platform/db/database.js';
import { readPage } from '../../platform/db/page.js';
import { conflict, notFound } from '../../platform/errors.js';
import type { Editable } from '../../platform/http/edits.js';
import { editableOf } from '../../platform/http/edits.js';
import type { Caller } from '../../platform/http/route.js';
import { unlessSlow } from '../../platform/unless-slow.js';
import type { TeamRow } from '../../store/teams.js';
import type { Usage } from '../../store/windows.js';
import { andTeamInScope, teamFor } from '../orgs/wallet-access.js';
import { presentSharedBudgets, refuseIdleAlerts, selectTeamUsage } from '../policy/shared-budgets.js';
import type { Call, Route, Services } from '../services.js';
import { route } from '../services.js';

const UNIQUE_VIOLATION = '23505';

type ShownTeam = TeamRow & Usage & { wallet_count: number };

function selectTeams(caller: Caller, now: number): Sql {
  return sql`
    select t.*, used.*, (select count(*)::int from wallets where team_id = t.id and archived_at is null) as wallet_count
    from teams t, lateral (${selectTeamUsage(sql`t.id`, now)}) used
    where org_id = ${caller.orgId} and deleted_at is null ${andTeamInScope(caller)}`;
}

function present(row: ShownTeam): schemas.Team {
  const { id, name, wallet_count } = row;
  return {
    id,
    created_at: row.created_at.toISOString(),
    name,
    ...presentSharedBudgets(row, row),
    wallet_count,
  };
}

/** Periods follow the chain's clock, for which a team's page need not wait. */
async function timeOf({ networks }: Services): Promise<number> {
  return (await unlessSlow(networks.now())) ?? clock.now() / 1000;
}

async function readTeam({ services, caller }: Call, id: string): Promise<schemas.Team> {
  const row = await services.db.first<ShownTeam>(
    sql`${selectTeams(caller, await timeOf(services))} and t.id = ${id}`,
  );
  if (!row) throw notFound('team', id);
  return present(row);
}

async function save(
  tx: Transaction,
  before: Omit<TeamRow, 'created_at'>,
  changes: schemas.TeamFields,
): Promise<string> {
  const { id, org_id, name, ...budgets } = { ...before, ...changes };
  refuseIdleAlerts(changes, budgets);
  await tx.run(sql`
      insert into teams (id, org_id, name, daily_budget, monthly_budget, budget_thresholds)
      values (${id}, ${org_id}, ${name}, ${budgets.daily_budget}, ${budgets.monthly_budget}, ${budgets.budget_thresholds})
      on conflict (id) do update set (name, daily_budget, monthly_budget, budget_thresholds) =
        (excluded.name, excluded.daily_budget, excluded.monthly_budget, excluded.budget_thresholds)`);
  return id;
}

/** Commits a team's new state, and returns the team. */
async function change(
  call: Call<schemas.TeamFields>,
  before: (tx: Transaction) => Promise<Omit<TeamRow, 'created_at'>>,
): Promise<schemas.Team> {
  const id = await call
    .commit(async (tx) => save(tx, await before(tx), call.body))
    .catch((error) => {
      throw sqlState(error) === UNIQUE_VIOLATION
        ? conflict('team_exists', `There is a team ${JSON.stringify(call.body.name)} already.`)
        : error;
    });
  return readTeam(call, id);
}

const one = {
  path: '/v1/teams/{team}',
  async editable({ caller, param }: Call, db: Queryable): Promise<Editable> {
    const row = await teamFor(db, caller, param('team'));
    return editableOf(
      present({ ...row, day: 0n, month: 0n, reserved: 0n, wallet_count: 0 }),
      schemas.updateTeam,
    );
  },
};

export const teamRoutes: Route[] = [
  route({
    method: 'post',
    path: '/v1/teams',
    name: 'teams.create',
    summary: 'Create a team, whose wallets share its budgets',
    access: 'admin',
    body: schemas.createTeam,
    answer: schemas.team,
    handle: (call) =>
      change(call, async () => ({
        id: newId('team'),
        org_id: call.caller.orgId,
        name: call.body.name,
        daily_budget: null,
        monthly_budget: null,
        budget_thresholds: DEFAULT_THRESHOLDS,
      })),
  }),
  route({
    method: 'get',
    path: '/v1/teams',
    name: 'teams.list',
    summary: 'List teams',
    access: 'agent',
    query: pageQuery,
    answer: pageOf(schemas.team),
    handle: async ({ services, caller, query }) =>
      readPage(services.db, {
        select: selectTeams(caller, await timeOf(services)),
        id: 't.id',
        query,
        present,
      }),
  }),
  route({
    ...one,
    method: 'get',
    name: 'teams.get',
    summary: 'Read a team and what it has spent, by its id or its name',
    access: 'agent',
    answer: schemas.team,
    handle: async (call) =>
      readTeam(call, (await teamFor(call.services.db, call.caller, call.param('team'))).id),
  }),
  route({
    ...one,
    method: 'patch',
    name: 'teams.update',
    summary: "Change a team's name, budgets or alerts",
    access: 'admin',
    body: schemas.updateTeam,
    answer: schemas.team,
    handle: (call) => change(call, (tx) => teamFor(tx, call.caller, call.param('team'))),
  }),
  route({
    ...one,
    method: 'delete',
    name: 'teams.delete',
    summary: 'Delete a team that has no wallets',
    access: 'admin',
    answer: deleted,
    handle: ({ caller, param, commit }) =>
      commit(async (tx) => {
        const { id } = await teamFor(tx, caller, param('team'));
        // It waits for any wallet that is joining.
        tx.write(sql`update teams set deleted_at = now() where id = ${id}`);
        if (await tx.first(sql`select from wallets where team_id = ${id} and archived_at is null limit 1`))
          throw conflict('team_in_use', 'This team has wallets. Move or archive them first.');
        return { id, deleted: true as const };
      }),
  }),
];
