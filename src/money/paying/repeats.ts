// A restored database has forgotten the latest Idempotency-Keys, so a client's repeat would pay again. The id of
// whatever moves money therefore ends in its key's tag, and reaches the chain, from where `purser reconcile` reads it.

import { SHORT_TAG_LENGTH, shortTagOf, TAG_LENGTH } from '../../contracts/ids.js';
import type { Gap } from '../../networks/recovery.js';
import { ANY_PAYEE } from '../../networks/recovery.js';
import type { Transaction } from '../../platform/db/database.js';
import { type Queryable, raw, type Sql, sql } from '../../platform/db/database.js';
import { type ApiError, conflict } from '../../platform/errors.js';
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

/** For a gap, of whose requests nothing but the tags is known, or not even those. */
export function noteGap(
  tx: Transaction,
  walletId: string,
  { tags, untagged }: Pick<Gap, 'tags' | 'untagged'>,
): void {
  tx.write(sql`insert into recovered_requests (tag) select unnest(${tags}::text[]) on conflict do nothing`);
  tx.write(sql`
    insert into recovered_doubts (wallet_id, payee) select distinct ${walletId}, unnest(${untagged}::text[])
    on conflict (wallet_id, payee) do update set created_at = now()`);
}

/** As the index has it. */
function shortTag(text: Sql): Sql {
  return sql`right(${text}, ${raw(String(SHORT_TAG_LENGTH))})`;
}

type Recovered = { id: string; amount: bigint } | { id: null; amount: null };

async function findRecovered({
  services,
  tag,
}: Pick<Call, 'services' | 'tag'>): Promise<Recovered | undefined> {
  if (!tag) return undefined;
  return services.db.first<Recovered>(
    sql`select id, amount from recovered_requests where ${shortTag(sql`tag`)} = ${shortTagOf(tag)} limit 1`,
  );
}

function paidBeforeRestore(what: string): ApiError {
  return conflict(
    'already_paid',
    `${what} before the database was restored, and is not paid again. Its details are lost.`,
  );
}

/** The id of what this same request made before a restore, if it did. */
export async function recoveredId(
  call: Pick<Call, 'services' | 'tag'>,
  prefix: string,
  amount?: bigint,
): Promise<string | undefined> {
  const found = await findRecovered(call);
  if (found?.id === null) throw paidBeforeRestore('The request with this Idempotency-Key was paid');
  if (found && (!found.id.startsWith(`${prefix}_`) || found.amount !== (amount ?? found.amount)))
    throw conflict(
      'idempotency_conflict',
      `This Idempotency-Key was already used for a different request, ${found.id}.`,
    );
  return found?.id;
}

export async function refuseRecoveredBatch(call: Pick<Call, 'services' | 'tag'>): Promise<void> {
  if (await findRecovered(call))
    throw paidBeforeRestore('The batch with this Idempotency-Key was paid, in whole or in part,');
}

/** Whether an id belongs to a repeat that was stored before `purser reconcile` took in what its request first made. */
export function isDuplicate(id: Sql): Sql {
  // The ids of one batch begin with the same time.
  const startOf = (text: Sql): Sql => sql`left(${text}, -${raw(String(TAG_LENGTH))})`;
  return sql`exists (
    select from recovered_requests first
    where ${shortTag(sql`first.tag`)} = ${shortTag(id)} and ${startOf(sql`first.id`)} is distinct from ${startOf(id)})`;
}

/** Whether a spend `s` may repeat a payment that is in a gap without its tag. */
export const IS_DOUBTED = sql`s.is_keyed and exists (
  select from recovered_doubts d, payments p
  where d.wallet_id = s.wallet_id and p.id = s.id and (d.payee = ${ANY_PAYEE} or (d.payee = p.payee and p.call is not null)))`;

/** Keyed payments `s` that have yet to be compared with the tags and the doubts, at their policy check or their approval. */
export const UNCOMPARED = sql`
  from payments waiting join spends s using (id)
  where waiting.status in ('pending', 'awaiting_approval') and s.is_keyed and s.state in ('new', 'awaiting_approval')`;

/** A tag or a doubt outlives its time while a payment that was asked for within that time may still need it. */
export async function forgetOldRecovered(db: Queryable): Promise<void> {
  const end = sql`kept.created_at + make_interval(days => ${KEYS_KEPT_DAYS})`;
  const isOverFor = (isConcerned: Sql): Sql =>
    sql`${end} < now() and not exists (select ${UNCOMPARED} and s.asked_at < ${end} and ${isConcerned})`;
  await db.run(sql`
    delete from recovered_requests kept where ${isOverFor(sql`${shortTag(sql`s.id`)} = ${shortTag(sql`kept.tag`)}`)}`);
  await db.run(sql`delete from recovered_doubts kept where ${isOverFor(sql`s.wallet_id = kept.wallet_id`)}`);
}
