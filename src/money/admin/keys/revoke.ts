import { OBJECTIONS } from '../../../networks/rail.js';
import { sql, type Transaction } from '../../../platform/db/database.js';
import { conflict } from '../../../platform/errors.js';
import { readEscrow } from '../../../store/spends.js';
import type { KeyRow } from '../../orgs/api-keys.js';
import { stopPayment } from '../../paying/payments/parents.js';
import { NOT_ADMITTED, stopSpend } from '../../paying/spends/stop.js';
import type { Services } from '../../services.js';

function endOf({ expires_at }: Pick<KeyRow, 'expires_at'>): number {
  return expires_at?.getTime() ?? Number.POSITIVE_INFINITY;
}

/** Refuses to end an admin key sooner unless another lasts as long. The locks make racing revocations take turns. */
export async function refuseLockout(tx: Transaction, orgId: string, keyId: string): Promise<void> {
  const admins = await tx.rows<Pick<KeyRow, 'id' | 'expires_at'>>(sql`
    select id, expires_at from api_keys
    where org_id = ${orgId} and wallet_id is null and role is null and revoked_at is null
      and (expires_at is null or expires_at > now())
    order by id for update`);
  const revoked = admins.find(({ id }) => id === keyId);
  if (!revoked || admins.some((other) => other !== revoked && endOf(other) >= endOf(revoked))) return;
  const cause =
    admins.length === 1 ? 'This is the only admin key' : 'Every other admin key expires before this one';
  throw conflict('last_admin_key', `${cause}. Create one that never expires first.`);
}

/** Fails what a revoked key asked for and is still waiting. Admission would too; this frees the reservations now. */
export async function stopWorkOf(
  services: Services,
  { id: keyId, org_id }: { id: string; org_id: string },
): Promise<void> {
  const stop = { failure: OBJECTIONS.KeyRevoked, states: NOT_ADMITTED };
  const isWaiting = sql`
    org_id = ${org_id} and status in ('pending', 'awaiting_approval')
    and exists (select from spends where spends.id = asked.id and key_id = ${keyId} and state = any(${NOT_ADMITTED}))`;
  for (const { id } of await services.db.rows<{ id: string }>(
    sql`select id from payments asked where ${isWaiting} order by id desc`,
  )) {
    await stopPayment(services, id, stop);
  }
  for (const { id } of await services.db.rows<{ id: string }>(
    sql`select id from escrows asked where ${isWaiting}`,
  )) {
    await stopSpend(services, id, readEscrow, stop);
  }
}
