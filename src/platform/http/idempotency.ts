import type { Request } from 'express';
import { ID_DIGITS, TAG_LENGTH } from '../../contracts/ids.js';
import { type Queryable, sql, type Transaction } from '../db/database.js';
import { type ApiError, conflict, invalid } from '../errors.js';
import type { Platform } from '../platform.js';
import { sha256 } from '../sha256.js';
import type { Caller } from './route.js';

const MAX_KEY_LENGTH = 255;
export const KEYS_KEPT_DAYS = 30;

export interface IdempotencyClaim {
  scope: string;
  key: string;
  fingerprint: Buffer;
}

/** The same request stays the same whatever the order of its members, and whether it says 1.5 or "1.50". */
function canonical(_name: string, value: unknown): unknown {
  if (typeof value === 'bigint') return value.toString();
  if (typeof value !== 'object' || value === null || Array.isArray(value)) return value;
  return Object.fromEntries(Object.entries(value).sort(([a], [b]) => (a < b ? -1 : 1)));
}

export function idempotencyKeyOf(request: Request): string | undefined {
  const key = request.get('idempotency-key');
  if (key === undefined || (key.length > 0 && key.length <= MAX_KEY_LENGTH)) return key;
  throw invalid('Idempotency-Key', `must be 1 to ${MAX_KEY_LENGTH} characters long`);
}

function keyConflict(): ApiError {
  return conflict('idempotency_conflict', 'This Idempotency-Key was already used for a different request.');
}

export function claimOf(request: Request, caller: Caller, body: unknown): IdempotencyClaim | undefined {
  const key = request.method === 'POST' ? idempotencyKeyOf(request) : undefined;
  if (key === undefined) return undefined;
  const identity = JSON.stringify([request.path, request.get('x-agent-id'), body], canonical);
  return {
    scope: caller.wallet?.id ?? caller.orgId,
    key,
    fingerprint: sha256(identity),
  };
}

/** 80 bits of a key's hash, in the alphabet of ids. */
export function tagOf({ scope, key }: Pick<IdempotencyClaim, 'scope' | 'key'>): string {
  const hash = sha256(`${scope}/${key}`).subarray(0, TAG_LENGTH);
  return Array.from(hash, (byte) => ID_DIGITS.charAt(byte % 32)).join('');
}

/** The stored result of an earlier request with this key, if one has committed. */
export async function earlierResult<Result>(
  { vault }: Platform,
  db: Queryable,
  { scope, key, fingerprint }: IdempotencyClaim,
): Promise<{ result: Result } | undefined> {
  const earlier = await db.first<{ fingerprint: Buffer; result: string }>(sql`
    select fingerprint, result from idempotency_keys where scope = ${scope} and key = ${key}`);
  if (!earlier) return undefined;
  if (!earlier.fingerprint.equals(fingerprint)) throw keyConflict();
  return JSON.parse(vault.openText(earlier.result));
}

/** The key is claimed in the work's own transaction, so a racing copy waits on the index until that commits. */
export function commitOnce<Result>(
  services: Platform,
  claim: IdempotencyClaim,
  work: (tx: Transaction) => Promise<Result>,
): Promise<Result> {
  const { scope, key, fingerprint } = claim;
  return services.db.transaction(async (tx) => {
    for (;;) {
      const claimed = await tx.run(sql`
        insert into idempotency_keys (scope, key, fingerprint) values (${scope}, ${key}, ${fingerprint})
        on conflict do nothing`);
      if (claimed) break;
      const earlier = await earlierResult<Result>(services, tx, claim);
      if (earlier) return earlier.result;
    }
    const result = await work(tx);
    tx.write(sql`
      update idempotency_keys set result = ${services.vault.seal(JSON.stringify({ result }))}
      where scope = ${scope} and key = ${key}`);
    return result;
  });
}

/** Sets or replaces a key's result, for a caller that keeps racing copies apart by itself. */
export async function rememberResult(
  { vault }: Platform,
  tx: Transaction,
  { scope, key, fingerprint }: IdempotencyClaim,
  result: unknown,
): Promise<void> {
  const isStored = await tx.run(sql`
    insert into idempotency_keys as stored (scope, key, fingerprint, result)
    values (${scope}, ${key}, ${fingerprint}, ${vault.seal(JSON.stringify({ result }))})
    on conflict (scope, key) do update set result = excluded.result where stored.fingerprint = excluded.fingerprint`);
  if (!isStored) throw keyConflict();
}

export function forgetOldIdempotencyKeys(db: Queryable): Promise<number> {
  return db.run(
    sql`delete from idempotency_keys where created_at < now() - make_interval(days => ${KEYS_KEPT_DAYS})`,
  );
}
