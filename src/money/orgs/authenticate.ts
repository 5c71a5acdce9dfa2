import type { Request } from 'express';
import { RateLimiterMemory } from 'rate-limiter-flexible';
import { clock } from '../../platform/clock.js';
import { sql } from '../../platform/db/database.js';
import { ApiError, tooManyRequests } from '../../platform/errors.js';
import type { RouteContext } from '../../platform/http/serve-route.js';
import type { Services } from '../services.js';
import { findLiveKey } from './api-keys.js';

const USE_NOTED_EVERY_MS = 60_000;

function unauthorized(message: string): ApiError {
  return new ApiError(401, 'unauthorized', message, {}, { 'WWW-Authenticate': 'Bearer' });
}

/** The API key that a request carries in either header. */
export function presentedKey(request: Request): string | undefined {
  return /^Bearer +(\S+)$/i.exec(request.get('authorization') ?? '')?.[1] ?? request.get('x-api-key');
}

/** The rate is counted in each API process, so that refusing a flood costs no write. */
export function createAuthenticate({ db, options }: Services): RouteContext<Services>['authenticate'] {
  const limiter = new RateLimiterMemory({ points: options.requestsPerSecond, duration: 1 });

  return async (request, key = presentedKey(request)) => {
    if (!key) throw unauthorized('Send an API key as "Authorization: Bearer <key>" or "X-API-Key: <key>".');
    const row = await findLiveKey(db, key);
    if (!row) throw unauthorized('This API key is not known, or it was revoked.');
    const now = clock.date();
    if (row.expires_at && row.expires_at <= now)
      throw unauthorized(`This API key expired at ${row.expires_at.toISOString()}.`);
    await limiter.consume(row.id).catch(() => {
      const message = `This key made more than ${options.requestsPerSecond} requests in a second.`;
      throw tooManyRequests(message);
    });
    if (now.getTime() - (row.last_used_at?.getTime() ?? 0) > USE_NOTED_EVERY_MS)
      await db.run(sql`update api_keys set last_used_at = ${now} where id = ${row.id}`);
    const wallet = row.wallet_id && row.agent_id ? { id: row.wallet_id, agent_id: row.agent_id } : null;
    const actor = { type: 'key', key_id: row.id, name: row.name, at: now.toISOString() } as const;
    return { orgId: row.org_id, keyId: row.id, role: row.role, actor, wallet };
  };
}
