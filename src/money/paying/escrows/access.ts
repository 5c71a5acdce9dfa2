import type { Escrow } from '../../../contracts/schemas/escrow.js';
import type { Party } from '../../../contracts/workflows/escrow.js';
import { empty, type Queryable, type Sql, sql } from '../../../platform/db/database.js';
import { forbidden, notFound } from '../../../platform/errors.js';
import { isInScope } from '../../../platform/http/roles.js';
import type { Caller } from '../../../platform/http/route.js';
import { type EscrowRow, SELECT_ESCROWS } from '../../../store/spends.js';
import { presentEscrow, presentToReceiver } from '../spends/present.js';

/** Confines a query to the escrows that these wallets send or receive, if any are given. */
export function andParty(walletIds: string[] | null): Sql {
  return walletIds ? sql`and (e.wallet_id = any(${walletIds}) or e.to_wallet_id = any(${walletIds}))` : empty;
}

/** An escrow that the caller may see. */
export async function escrowFor(db: Queryable, caller: Caller, id: string): Promise<EscrowRow> {
  const row = await db.first<EscrowRow>(sql`
    ${SELECT_ESCROWS} where e.id = ${id} and e.org_id = ${caller.orgId} ${andParty(caller.walletIds)}`);
  if (!row) throw notFound('escrow', id);
  return row;
}

export function presentTo(caller: Caller, row: EscrowRow): Escrow {
  return isInScope(caller, row.wallet_id) ? presentEscrow(row) : presentToReceiver(row);
}

/** An agent key speaks for its own side. An admin names one, or none. */
export function partyOf({ wallet }: Caller, row: EscrowRow, named?: Party | null): Party | null {
  if (!wallet) return named ?? null;
  const own = wallet.id === row.to_wallet_id ? 'receiver' : 'sender';
  if (named && named !== own) throw forbidden(`This key is the ${own}'s, and cannot act for the ${named}.`);
  return own;
}
