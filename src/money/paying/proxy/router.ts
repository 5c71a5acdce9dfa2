// The door of the proxy: who may come in, how much they may hold, and how they are refused.

import { type Request, type Response, Router } from 'express';
import { ApiError, tooManyRequests } from '../../../platform/errors.js';
import { allowSlowArrival, hasBody } from '../../../platform/http/arrival.js';
import { SANDBOX } from '../../../platform/http/foreign-reply.js';
import { toApiError } from '../../../platform/http/render-error.js';
import { requireAccess } from '../../../platform/http/roles.js';
import type { RouteContext } from '../../../platform/http/serve-route.js';
import { allowance, quota } from '../../../platform/quota.js';
import type { Spool } from '../../../platform/spool.js';
import { createSpool } from '../../../platform/spool.js';
import type { Services } from '../../services.js';
import { proxyCall, SILENCE_MS } from './call.js';
import { proxyKeyOf } from './request.js';
import { proxiedToolCall, refuseTool } from './tool.js';

const MIB = 1024 * 1024;
const MAX_SENT_BYTES = 100 * MIB;
const OPEN_CALLS = { forKey: 1000, inAll: 4000 };
const DISK_BYTES = { forKey: 1024 * MIB, inAll: 4096 * MIB };
/** OpenAI's and Anthropic's clients ignore a longer Retry-After, and retry at once. */
const MAX_HEEDED_SECONDS = 60;
const MAY_PASS = ['payment_pending', 'approval_required', 'reconcile_required'];

function tooLarge(): ApiError {
  return new ApiError(413, 'body_too_large', `The body is larger than the limit of ${MAX_SENT_BYTES} bytes.`);
}

async function spoolBody(request: Request, spool: Spool): Promise<Spool> {
  if (Number(request.headers['content-length']) > MAX_SENT_BYTES) throw tooLarge();
  if (!hasBody(request)) return spool;
  allowSlowArrival(request);
  // Leaving the loop must not close the connection, on which the refusal is still to go out.
  for await (const chunk of request.iterator({ destroyOnReturn: false })) {
    if (spool.size + chunk.length > MAX_SENT_BYTES) throw tooLarge();
    if (!(await spool.write(chunk)))
      throw tooManyRequests('The room for request bodies is used up. Nothing was paid.');
  }
  return spool;
}

/** Tells a client that the refusal is Purser's own, and whether a retry can help. */
function markRefusal(response: Response, error: unknown): void {
  const { status, code, headers } = toApiError(error);
  const isPassing =
    status === 429
      ? Number(headers['Retry-After']) <= MAX_HEEDED_SECONDS
      : status >= 500 || MAY_PASS.includes(code);
  response.set({ 'Purser-Error': code, ...(!isPassing && { 'X-Should-Retry': 'false' }) });
}

/** `underWay` holds each call until it has ended, which can be after its caller has gone. */
export function proxyRouter(
  { services, authenticate, closing }: RouteContext<Services>,
  underWay: Set<Promise<unknown>>,
): Router {
  const takeDisk = allowance(DISK_BYTES);
  const whileOpen = quota(
    OPEN_CALLS.forKey,
    () =>
      tooManyRequests(
        `A key can have ${OPEN_CALLS.forKey} calls open, and a process ${OPEN_CALLS.inAll}. Nothing was paid.`,
      ),
    OPEN_CALLS.inAll,
  );

  async function serve(request: Request, response: Response): Promise<void> {
    const caller = await authenticate(request, proxyKeyOf(request));
    requireAccess({ method: 'post', path: '/proxy', access: 'agent' }, caller);
    const newSpool = (): Spool => createSpool((bytes) => takeDisk(caller.keyId, bytes));
    const body = newSpool();
    // A caller that neither sends nor reads must not hold its call for ever. A silent seller has a limit of its own.
    response.setTimeout(
      SILENCE_MS,
      () => (!request.complete || response.writableNeedDrain) && response.destroy(),
    );
    let reading: Promise<Spool> | undefined;
    const readBody = (): Promise<Spool> => (reading ??= spoolBody(request, body));
    async function call(): Promise<void> {
      const tool = await proxiedToolCall(request, readBody);
      try {
        await proxyCall({ services, caller, request, response, closing, newSpool, readBody, tool });
      } catch (error) {
        const refusal = toApiError(error);
        if (!tool || response.destroyed || refusal.code === 'internal_error') throw error;
        refuseTool(response, tool, refusal);
      }
    }
    await whileOpen(caller.keyId, 1, () => call().finally(body.close));
  }

  return Router().all(/^\/proxy(\/|$)/, async (request, response) => {
    response.set({ ...SANDBOX, 'Cache-Control': 'no-store', 'X-Accel-Buffering': 'no' });
    const serving = serve(request, response);
    underWay.add(serving);
    try {
      await serving;
    } catch (error) {
      // Nobody is left to tell, and a hang-up is no fault of ours.
      if (response.destroyed) return;
      if (!response.headersSent) markRefusal(response, error);
      request.resume();
      throw error;
    } finally {
      underWay.delete(serving);
    }
  });
}
