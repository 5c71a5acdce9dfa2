import type { Escrow } from '../../../contracts/schemas/escrow.js';
import { empty, type Queryable, type Sql, sql } from '../../../platform/db/database.js';
import { notFound } from '../../../platform/errors.js';
import type { Caller } from '../../../platform/http/route.js';
import { type EscrowRow, SELECT_ESCROWS } from '../../../store/spends.js';
import { presentEscrow } from '../spends/present.js';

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
