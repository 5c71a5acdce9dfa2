import type { Request, RequestHandler, Response } from 'express';
import { z } from 'zod';
import type { NewActivity } from '../activity.js';
import { logActivity } from '../activity.js';
import type { Transaction } from '../db/database.js';
import type { Platform } from '../platform.js';
import { diffOf, etagOf, lockEdits, requireMatch } from './edits.js';
import { claimOf, commitOnce, earlierResult, tagOf } from './idempotency.js';
import { checkValues } from './json-body.js';
import { readJson } from './read-body.js';
import { requireAccess, shownTo } from './roles.js';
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
    requireAccess(route, caller);
    checkValues(request.params, 'path');
    const given = withObjects(request.query);
    checkValues(given, 'query');
    const query = validate(route.query ?? nothing, given, 'query');
    const body = validate(route.body ?? nothing, await readJson(request, response), 'body');
    const claim = claimOf(request, caller, body);
    // A reused key is refused as such, before the handler can find another fault with the request.
    const earlier = claim && (await earlierResult<never>(services, services.db, claim));
    const signal = endSignal(response, closing);

    function log(tx: Transaction, subjectId: string | null, more?: Partial<NewActivity>): void {
      if (caller.role !== 'agent')
        logActivity(tx, { ...caller, action: route.name, subjectId, fields: body as object, ...more });
    }

    let etag: string | undefined;

    async function logged<Result>(
      tx: Transaction,
      work: (tx: Transaction) => Promise<Result>,
    ): Promise<Result> {
      if (route.editable) lockEdits(tx, caller.orgId);
      const before = await route.editable?.(call, tx);
      if (before) requireMatch(request, etagOf(services.vault, before));
      const result = await work(tx);
      // A new name may leave the path without an object.
      const after =
        before && route.method !== 'delete'
          ? await route.editable?.({ ...call, param: () => before.id }, tx)
          : undefined;
      etag = after && etagOf(services.vault, after);
      if (!route.logsItself)
        log(tx, before?.id ?? subjectOf(request, result), {
          diff: before && after && diffOf(before, after),
          subjectName: before?.name,
        });
      return result;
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
      earlier,
      param: (name) => String(request.params[name]),
      async commit(work) {
        if (earlier) return earlier.result;
        const run = (tx: Transaction): ReturnType<typeof work> => logged(tx, work);
        return claim ? commitOnce(services, claim, run) : services.db.transaction(run);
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
    // Read first, so that a tag is never newer than its object.
    if (route.editable && route.method === 'get')
      etag = etagOf(services.vault, await route.editable(call, services.db));
    const answer = await route.handle(call);
    // The tag leaves out balances and the like, so a 304 would keep those stale.
    delete request.headers['if-none-match'];
    if (etag) response.set({ ETag: etag, 'Cache-Control': 'no-store' });
    if (answer !== undefined) response.json(shownTo(caller.role, route, answer));
  };
}
