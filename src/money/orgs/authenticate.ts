import type { Request } from 'express';
import { RateLimiterMemory } from 'rate-limiter-flexible';
import { isId } from '../../contracts/ids.js';
import { SESSION_HEADER } from '../../contracts/session-header.js';
import { clock } from '../../platform/clock.js';
import type { Queryable, Sql } from '../../platform/db/database.js';
import { sql } from '../../platform/db/database.js';
import { ApiError, tooManyRequests } from '../../platform/errors.js';
import type { Caller } from '../../platform/http/route.js';
import type { RouteContext } from '../../platform/http/serve-route.js';
import type { Services } from '../services.js';
import type { KeyRow } from './api-keys.js';
import { isKey, SELECT_KEYS } from './api-keys.js';
import type { MemberRow } from './members.js';
import { SELECT_MEMBERS } from './members.js';
import type { SignIn } from './sign-ins.js';
import { signInOf } from './sign-ins.js';

const USE_NOTED_EVERY_MS = 60_000;

/** A caller, before its scope has been read. */
type Holder = Omit<Caller, 'walletIds' | 'again'> & { teams: string[] | null };

function unauthorized(message: string): ApiError {
  return new ApiError(401, 'unauthorized', message, {}, { 'WWW-Authenticate': 'Bearer' });
}

/** The API key that a request carries in either header. */
export function presentedKey(request: Request): string | undefined {
  return /^Bearer +(\S+)$/i.exec(request.get('authorization') ?? '')?.[1] ?? request.get('x-api-key');
}

/** `condition` picks the key `k`. */
async function keyHolder(db: Queryable, condition: Sql): Promise<Holder> {
  const row = await db.first<KeyRow>(sql`${SELECT_KEYS} where ${condition} and k.revoked_at is null`);
  if (!row) throw unauthorized('This API key is not known, or it was revoked.');
  const { id, name, expires_at, key_hint, person } = row;
  const now = clock.date();
  if (expires_at && expires_at <= now)
    throw unauthorized(`This API key expired at ${expires_at.toISOString()}.`);
  if (now.getTime() - (row.last_used_at?.getTime() ?? 0) > USE_NOTED_EVERY_MS)
    await db.run(sql`update api_keys set last_used_at = ${now} where id = ${id}`);
  return {
    orgId: row.org_id,
    keyId: id,
    role: row.role,
    actor: {
      type: 'key',
      key_id: id,
      name,
      ...(!name && { key_hint }),
      ...(person && { member: person }),
      at: now.toISOString(),
    },
    wallet: row.wallet_id && row.agent_id ? { id: row.wallet_id, agent_id: row.agent_id } : null,
    teamIds: row.team_ids,
    teams: row.teams,
  };
}

/** Throws the 401 if the key or the member behind a session no longer counts. */
export async function holderOf(db: Queryable, { holder_id: id }: SignIn): Promise<Holder> {
  if (!isId('mem', id)) return keyHolder(db, sql`k.id = ${id}`);
  const row = await db.first<MemberRow>(sql`${SELECT_MEMBERS} and id = ${id}`);
  if (!row) throw unauthorized('You are no longer a member of this organisation.');
  const actor = {
    type: 'member',
    key_id: null,
    name: row.email,
    member: row.email,
    at: clock.date().toISOString(),
  } as const;
  return {
    orgId: row.org_id,
    keyId: id,
    role: row.role,
    actor,
    wallet: null,
    teamIds: row.team_ids,
    teams: row.teams,
  };
}

async function findHolder(db: Queryable, request: Request, key: string | undefined): Promise<Holder> {
  if (key) return keyHolder(db, isKey(key));
  const named = request.get(SESSION_HEADER);
  if (!named) throw unauthorized('Send an API key as "Authorization: Bearer <key>" or "X-API-Key: <key>".');
  const signIn = await signInOf(db, request);
  if (signIn?.id !== named) throw unauthorized('This session has ended. Sign in again.');
  return holderOf(db, signIn);
}

async function scopeOf(db: Queryable, { wallet, teamIds }: Holder): Promise<string[] | null> {
  if (!teamIds) return wallet && [wallet.id];
  return (await db.rows<{ id: string }>(sql`select id from wallets where team_id = any(${teamIds})`)).map(
    ({ id }) => id,
  );
}

async function identify(db: Queryable, request: Request, key: string | undefined): Promise<Caller> {
  const holder = await findHolder(db, request, key);
  const again = (): Promise<Caller | undefined> =>
    identify(db, request, key).catch((error) =>
      error instanceof ApiError ? undefined : Promise.reject(error),
    );
  return { ...holder, walletIds: await scopeOf(db, holder), again };
}

/** The rate is counted in each API process, so that refusing a flood costs no write. */
export function createAuthenticate({ db, options }: Services): RouteContext<Services>['authenticate'] {
  const limiter = new RateLimiterMemory({ points: options.requestsPerSecond, duration: 1 });
  return async (request, key = presentedKey(request)) => {
    const caller = await identify(db, request, key);
    await limiter.consume(caller.keyId).catch(() => {
      throw tooManyRequests(`This key made more than ${options.requestsPerSecond} requests in a second.`);
    });
    return caller;
  };
}
