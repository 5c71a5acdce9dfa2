// The dashboard's sessions. The storefront and the proxy share its origin, so a cookie counts only beside a header,
// which no other page can make a browser send.

import { randomBytes } from 'node:crypto';
import { parse, serialize } from 'cookie';
import type { Request, Response } from 'express';
import { newId } from '../../contracts/ids.js';
import { SESSION_HEADER } from '../../contracts/session-header.js';
import type { Queryable } from '../../platform/db/database.js';
import { sql } from '../../platform/db/database.js';
import { publicUrlOf } from '../../platform/http/origin.js';
import { sha256 } from '../../platform/sha256.js';
import type { Services } from '../services.js';

const COOKIE = 'purser_session';
const HOURS = 24;
/** For one key or member. Past it the oldest ends. */
const MAX_SIGN_INS = 100;

export interface SignIn {
  id: string;
  /** A key or a member. */
  holder_id: string;
}

export function cookieOf(request: Request, name: string): string | undefined {
  return parse(request.get('cookie') ?? '')[name];
}

/**
 * It names no path, so the browser sends it only below the folder of the route that set it. That is `/v1`, also behind
 * a proxy with a path of its own, and so it never reaches a seller or an upstream.
 */
export function setCookie(
  { services, response }: { services: Services; response: Response },
  name: string,
  value: string,
  seconds: number,
): void {
  const secure = publicUrlOf(services, response.req).startsWith('https:');
  response.append(
    'Set-Cookie',
    serialize(name, value, { httpOnly: true, sameSite: 'lax', secure, maxAge: seconds }),
  );
}

/** The session of a request's cookie, if the request has the header too. */
export async function signInOf(db: Queryable, request: Request): Promise<SignIn | undefined> {
  const token = request.get(SESSION_HEADER) && cookieOf(request, COOKIE);
  if (!token) return undefined;
  return db.first<SignIn>(
    sql`select id, holder_id from sign_ins where token_hash = ${sha256(token)} and expires_at > now()`,
  );
}

/** Ends the session of a request's cookie, on the server. */
async function forget(db: Queryable, request: Request): Promise<void> {
  const token = cookieOf(request, COOKIE);
  if (token) await db.run(sql`delete from sign_ins where token_hash = ${sha256(token)}`);
}

export async function beginSignIn(services: Services, response: Response, holderId: string): Promise<SignIn> {
  const [id, token] = [newId('sin'), randomBytes(32).toString('base64url')];
  await services.db.transaction(async (tx) => {
    await forget(tx, response.req);
    tx.write(
      sql`insert into sign_ins values (${id}, ${sha256(token)}, ${holderId}, now() + make_interval(hours => ${HOURS}))`,
    );
    tx.write(sql`
      delete from sign_ins where id in (select id from sign_ins where holder_id = ${holderId} order by id desc offset ${MAX_SIGN_INS})`);
  });
  setCookie({ services, response }, COOKIE, token, HOURS * 3600);
  return { id, holder_id: holderId };
}

export async function endSignIn(services: Services, response: Response): Promise<void> {
  await forget(services.db, response.req);
  setCookie({ services, response }, COOKIE, '', 0);
}

export function forgetOldSignIns(db: Queryable): Promise<number> {
  return db.run(sql`delete from sign_ins where expires_at < now()`);
}
