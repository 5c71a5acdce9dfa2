import { isId } from '../../contracts/ids.js';
import { type Queryable, sql } from '../../platform/db/database.js';
import { ApiError, forbidden, invalid, notFound } from '../../platform/errors.js';
import { headerAgent } from '../../platform/http/agent-header.js';
import type { Caller } from '../../platform/http/route.js';
import { unlessSlow } from '../../platform/unless-slow.js';
import { readWallet, readWallets, type WalletRow } from '../../store/wallets.js';
import type { Call, Services } from '../services.js';

/** The organisation's wallet with this id or `agent_id`. */
export async function findWallet(db: Queryable, orgId: string, name: string): Promise<WalletRow> {
  const match = isId('wal', name) ? sql`id = ${name}` : sql`agent_id = ${name}`;
  const [wallet] = await readWallets(db, sql`org_id = ${orgId} and ${match}`);
  if (!wallet) throw notFound('wallet with the id or agent_id', name);
  return wallet;
}

/** The same, if the caller may act for it. */
export function walletFor(db: Queryable, caller: Caller, name: string): Promise<WalletRow> {
  if (caller.wallet && name !== caller.wallet.id && name !== caller.wallet.agent_id) {
    throw forbidden(`This key acts only for the agent ${JSON.stringify(caller.wallet.agent_id)}.`);
  }
  return findWallet(db, caller.orgId, name);
}

/** The wallet that spends: the one named in the body, else in `X-Agent-Id`, else the agent key's own. */
export function payingWallet(
  db: Queryable,
  { caller, request }: Pick<Call, 'caller' | 'request'>,
  agentId: string | null | undefined,
): Promise<WalletRow> {
  const name = agentId || headerAgent(request) || caller.wallet?.id;
  if (!name) throw invalid('agent_id', 'is required, in the body or as the header X-Agent-Id');
  return walletFor(db, caller, name);
}

/** The id of the one wallet to which a list is confined, by its `agent_id` filter or by an agent key. */
export async function listedWalletId(
  { services, caller }: Call,
  agentId: string | undefined,
): Promise<string | undefined> {
  return agentId === undefined ? caller.wallet?.id : (await walletFor(services.db, caller, agentId)).id;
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
