import { isId } from '../../contracts/ids.js';
import type { Sql } from '../../platform/db/database.js';
import { type Queryable, sql } from '../../platform/db/database.js';
import { andAmong } from '../../platform/db/page.js';
import { ApiError, forbidden, invalid, notFound } from '../../platform/errors.js';
import { headerAgent } from '../../platform/http/agent-header.js';
import { isInScope } from '../../platform/http/roles.js';
import type { Caller } from '../../platform/http/route.js';
import { unlessSlow } from '../../platform/unless-slow.js';
import type { TeamRow } from '../../store/teams.js';
import { readWallet, readWallets, refuseIfArchived, type WalletRow } from '../../store/wallets.js';
import type { Call, Services } from '../services.js';

/** The organisation's wallet with this id or `agent_id`. */
export async function findWallet(db: Queryable, orgId: string, name: string): Promise<WalletRow> {
  const match = isId('wal', name) ? sql`id = ${name}` : sql`agent_id = ${name}`;
  const [wallet] = await readWallets(db, sql`org_id = ${orgId} and ${match}`);
  if (!wallet) throw notFound('wallet with the id or agent_id', name);
  return wallet;
}

/** The same, if the caller may act for it. */
export async function walletFor(db: Queryable, caller: Caller, name: string): Promise<WalletRow> {
  if (caller.wallet && name !== caller.wallet.id && name !== caller.wallet.agent_id) {
    throw forbidden(`This key acts only for the agent ${JSON.stringify(caller.wallet.agent_id)}.`);
  }
  const wallet = await findWallet(db, caller.orgId, name);
  if (!isInScope(caller, wallet.id)) throw notFound('wallet with the id or agent_id', name);
  return wallet;
}

/** The wallet that spends: the one named in the body, else in `X-Agent-Id`, else the agent key's own. */
export async function payingWallet(
  db: Queryable,
  { caller, request }: Pick<Call, 'caller' | 'request'>,
  agentId: string | null | undefined,
): Promise<WalletRow> {
  const name = agentId || headerAgent(request) || caller.wallet?.id;
  if (!name) throw invalid('agent_id', 'is required, in the body or as the header X-Agent-Id');
  const wallet = await walletFor(db, caller, name);
  refuseIfArchived(wallet);
  return wallet;
}

/** The wallets to which a list is confined, by its `agent_id` filter or by the caller's scope. */
export async function listedWalletIds(
  { services, caller }: Call,
  agentId: string | undefined,
): Promise<string[] | null> {
  return agentId === undefined ? caller.walletIds : [(await walletFor(services.db, caller, agentId)).id];
}

/** A condition on the team `t`: whether the caller may see it. An agent sees its own. */
export function andTeamInScope({ wallet, teamIds }: Caller): Sql {
  return wallet
    ? sql`and t.id = (select team_id from wallets where id = ${wallet.id})`
    : andAmong('t.id', teamIds);
}

/** The team with this id or name, if the caller may see it. */
export async function teamFor(db: Queryable, caller: Caller, name: string): Promise<TeamRow> {
  const team = await db.first<TeamRow>(sql`
    select * from teams t where org_id = ${caller.orgId} and deleted_at is null and ${name} in (id, name) ${andTeamInScope(caller)}`);
  if (!team) throw notFound('team', name);
  return team;
}

/** The wallet with what its guardian has done by now, or as the books have it if the node is slow. */
export async function refreshGuard(
  { db, networks }: Pick<Services, 'db' | 'networks'>,
  wallet: WalletRow,
): Promise<WalletRow> {
  if (!wallet.is_watched || !networks.notary) return wallet;
  await unlessSlow(networks.notary.followGuardian(wallet));
  return readWallet(db, wallet.id);
}

export function refuseIfGuardFrozen({ guard_frozen }: WalletRow, status: number): void {
  if (guard_frozen)
    throw new ApiError(
      status,
      'guard_frozen',
      'The guardian has frozen the wallet, and only the guardian can undo that.',
    );
}
