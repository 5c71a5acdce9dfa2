import type { Request, RequestHandler, Response } from 'express';
import { z } from 'zod';
import { logActivity } from '../activity.js';
import type { Transaction } from '../db/database.js';
import type { Platform } from '../platform.js';
import { claimOf, commitOnce, earlierResult, tagOf } from './idempotency.js';
import { checkValues } from './json-body.js';
import { readJson } from './read-body.js';
import { requireRole, shownTo } from './roles.js';
import type { Call, Caller, Route } from './route.js';
import { validate } from './validate.js';

export const WAIT_MS = 30_000;
const nothing = z.strictObject({});

export interface RouteContext<Services extends Platform> {
  services: Services;
  /** Returns who holds the key, by default the request's usual one, or throws the 401 or 429. */
  authenticate(request: Request, key?: string): Promise<Caller>;
  /** Aborts when the server shuts down, so that waiting requests answer 202 and streams end. */
  closing: AbortSignal;
}

/** Gathers `name[key]=value` into an object under `name`. */
function withObjects(query: Request['query']): Record<string, unknown> {
  const plain: Array<[string, unknown]> = [];
  const objects = new Map<string, Array<[string, unknown]>>();
  for (const [written, value] of Object.entries(query)) {
    const [, name, key] = /^(\w+)\[(.+)\]$/s.exec(written) ?? [];
    if (name && key) objects.set(name, [...(objects.get(name) ?? []), [key, value]]);
    else plain.push([written, value]);
  }
  const gathered = Array.from(objects, ([name, members]) => [name, Object.fromEntries(members)]);
  return Object.fromEntries([...gathered, ...plain]);
}

export function prefersAsync(request: Request): boolean {
  return /\brespond-async\b/i.test(request.get('prefer') ?? '');
}

/** Aborts when the response is over, its client has gone, or `closing` aborts. */
export function endSignal(response: Response, closing?: AbortSignal): AbortSignal {
  const ended = new AbortController();
  const end = (): void => ended.abort('ended');
  if (closing?.aborted || response.closed) end();
  closing?.addEventListener('abort', end);
  response.once('close', () => {
    closing?.removeEventListener('abort', end);
    end();
  });
  return ended.signal;
}

/** What a change was made to: the object that its path names, or else the one that it made. */
function subjectOf({ params }: Request, result: unknown): string | null {
  const { id, paymentId } = (typeof result === 'string' ? { id: result } : (result ?? {})) as Record<
    string,
    unknown
  >;
  const named = [params.id, id, paymentId].find(
    (one) => typeof one === 'string' && /^[a-z]+_[0-9A-Z]{26}$/.test(one),
  );
  return (named as string | undefined) ?? null;
}

export function serveRoute<Services extends Platform>(
  route: Route<unknown, unknown, unknown, Services>,
  { services, authenticate, closing }: RouteContext<Services>,
): RequestHandler {
  return async (request, response) => {
    const caller = await authenticate(request);
    requireRole(route, caller.role);
    checkValues(request.params, 'path');
    const given = withObjects(request.query);
    checkValues(given, 'query');
    const query = validate(route.query ?? nothing, given, 'query');
    const body = validate(route.body ?? nothing, await readJson(request, response), 'body');
    const claim = claimOf(request, caller, body);
    // A reused key is refused as such, before the handler can find another fault with the request.
    const earlier = claim && (await earlierResult<never>(services, services.db, claim));
    const signal = endSignal(response, closing);

    function log(tx: Transaction, subjectId: string | null): void {
      if (caller.role !== 'agent')
        logActivity(tx, { ...caller, action: route.name, subjectId, fields: body as object });
    }

    const call: Call<unknown, unknown, Services> = {
      services,
      caller,
      body,
      query,
      request,
      response,
      signal,
      tag: claim && tagOf(claim),
      isRepeat: earlier !== undefined,
      param: (name) => String(request.params[name]),
      async commit(work) {
        if (earlier) return earlier.result;
        async function logged(tx: Transaction): ReturnType<typeof work> {
          const result = await work(tx);
          if (!route.logsItself) log(tx, subjectOf(request, result));
          return result;
        }
        return claim ? commitOnce(services, claim, logged) : services.db.transaction(logged);
      },
      log,
      async outcome(id, read, done, initial, giveUp) {
        const timeoutMs = prefersAsync(request) ? 0 : WAIT_MS;
        const ended = giveUp ? AbortSignal.any([signal, giveUp]) : signal;
        const wait = { read, until: done, timeoutMs, signal: ended, initial: earlier ? undefined : initial };
        const value = await services.changes.waitFor(id, wait);
        if (!done(value)) response.status(202);
        return value;
      },
    };
    const answer = await route.handle(call);
    if (answer !== undefined) response.json(shownTo(caller.role, route, answer));
  };
}
