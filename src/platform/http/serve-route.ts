import express, { type Request, type RequestHandler, type Response } from 'express';
import { z } from 'zod';
import { forbidden } from '../errors.js';
import type { Platform } from '../platform.js';
import { claimOf, commitOnce, earlierResult, tagOf } from './idempotency.js';
import { checkValues, MAX_BODY_BYTES, parseJsonBody } from './json-body.js';
import type { Call, Caller, Route } from './route.js';
import { validate } from './validate.js';

const WAIT_MS = 30_000;
const nothing = z.strictObject({});
const rawBody = express.raw({ type: () => true, limit: MAX_BODY_BYTES });

export interface RouteContext<Services extends Platform> {
  services: Services;
  /** Answers who holds the request's key, or throws the 401 or 429. */
  authenticate(request: Request): Promise<Caller>;
  /** Aborts when the server shuts down, so that waiting requests answer 202 and streams end. */
  closing: AbortSignal;
}

/** Reads the request's body, of at most 1 MiB, as JSON. */
export async function readJson(request: Request, response: Response): Promise<unknown> {
  await new Promise<void>((resolve, reject) =>
    rawBody(request, response, (error) => (error ? reject(error) : resolve())),
  );
  return parseJsonBody(request.body);
}

function prefersAsync(request: Request): boolean {
  return /\brespond-async\b/i.test(request.get('prefer') ?? '');
}

function endSignal(response: Response, closing: AbortSignal): AbortSignal {
  const ended = new AbortController();
  const end = (): void => ended.abort('ended');
  if (closing.aborted || response.closed) end();
  closing.addEventListener('abort', end);
  response.once('close', () => {
    closing.removeEventListener('abort', end);
    end();
  });
  return ended.signal;
}

export function serveRoute<Services extends Platform>(
  route: Route<unknown, unknown, unknown, Services>,
  { services, authenticate, closing }: RouteContext<Services>,
): RequestHandler {
  return async (request, response) => {
    const caller = await authenticate(request);
    if (route.access === 'admin' && caller.wallet) {
      throw forbidden(
        `An agent key cannot call ${route.method.toUpperCase()} ${route.path}. Use an admin key.`,
      );
    }
    checkValues(request.params, 'path');
    checkValues(request.query, 'query');
    const query = validate(route.query ?? nothing, { ...request.query }, 'query');
    const body = validate(route.body ?? nothing, await readJson(request, response), 'body');
    const claim = claimOf(request, caller, body);
    // A reused key is refused as such, before the handler can find another fault with the request.
    const earlier = claim && (await earlierResult<never>(services, services.db, claim));
    const signal = endSignal(response, closing);

    const call: Call<unknown, unknown, Services> = {
      services,
      caller,
      body,
      query,
      request,
      response,
      signal,
      tag: claim && tagOf(claim),
      param: (name) => String(request.params[name]),
      async commit(work) {
        if (earlier) return earlier.result;
        return claim ? commitOnce(services, claim, work) : services.db.transaction(work);
      },
      async outcome(id, read, done, initial) {
        const timeoutMs = prefersAsync(request) ? 0 : WAIT_MS;
        const wait = { read, until: done, timeoutMs, signal, initial: earlier ? undefined : initial };
        const value = await services.changes.waitFor(id, wait);
        if (!done(value)) response.status(202);
        return value;
      },
    };
    const answer = await route.handle(call);
    if (!route.streams) response.json(answer);
  };
}
