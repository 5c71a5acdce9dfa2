// A restored database has forgotten the latest Idempotency-Keys, so a client's repeat would pay again. The id of
// whatever moves money therefore ends in its key's tag, and reaches the chain, from where `purser reconcile` reads it.

import { TAG_LENGTH } from '../../contracts/ids.js';
import { type Queryable, type Sql, sql } from '../../platform/db/database.js';
import { conflict } from '../../platform/errors.js';
import { KEYS_KEPT_DAYS } from '../../platform/http/idempotency.js';
import type { Call } from '../services.js';

/** Who asks for money to move, as it is stored with the request. */
export interface Asker {
  keyId: string;
  tag: string | undefined;
}

export function askerOf({ caller, tag }: Call): Asker {
  return { keyId: caller.keyId, tag };
}

export async function noteRecovered(db: Queryable, id: string, amount: bigint): Promise<void> {
  await db.run(sql`
    insert into recovered_requests (tag, id, amount) values (${id.slice(-TAG_LENGTH)}, ${id}, ${amount}) on conflict do nothing`);
}

/** The id of what this same request made before a restore, if it did. */
export async function recoveredId(
  { services, tag }: Pick<Call, 'services' | 'tag'>,
  prefix: string,
  amount?: bigint,
): Promise<string | undefined> {
  if (!tag) return undefined;
  const found = await services.db.first<{ id: string; amount: bigint }>(
    sql`select id, amount from recovered_requests where tag = ${tag}`,
  );
  if (found && (!found.id.startsWith(`${prefix}_`) || found.amount !== (amount ?? found.amount))) {
    throw conflict(
      'idempotency_conflict',
      `This Idempotency-Key was already used for a different request, ${found.id}.`,
    );
  }
  return found?.id;
}

/** Whether an id belongs to a repeat that was stored before `purser reconcile` took in what its request first made. */
export function isDuplicate(id: Sql): Sql {
  return sql`exists (select from recovered_requests first where first.tag = right(${id}, ${TAG_LENGTH}) and first.id <> ${id})`;
}

export function forgetOldRecovered(db: Queryable): Promise<number> {
  return db.run(
    sql`delete from recovered_requests where created_at < now() - make_interval(days => ${KEYS_KEPT_DAYS})`,
  );
}
