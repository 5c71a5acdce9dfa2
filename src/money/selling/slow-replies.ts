// A proxy gives up on a response whose head takes a minute, and its buyer would pay again. So a slow sale redirects its
// buyer to the same URL in time. The request comes back with the same credential, and waits on.

import type { Response } from 'express';
import { ApiError } from '../../platform/errors.js';
import { stillSettling } from './fulfil.js';

const PROXY_PATIENCE_MS = 50_000;
const STILL_PENDING = ['settlement_pending', 'stream_pending'];

function redirectToItself(response: Response): void {
  const { path, originalUrl } = response.req;
  // Relative, since a proxy may have taken a part of the path.
  const location = `.${path.slice(path.lastIndexOf('/'))}${/\?.*/s.exec(originalUrl)?.[0] ?? ''}`;
  const { code, message } = stillSettling();
  response.status(307).set('Location', location).json({ error: { code, message } });
}

/** Runs a sale to its end, also once its buyer has been redirected. */
export async function outlastingProxy(response: Response, sell: () => Promise<void>): Promise<void> {
  let isRedirected = false;
  const timer = setTimeout(() => {
    isRedirected = !response.headersSent;
    if (isRedirected) redirectToItself(response);
  }, PROXY_PATIENCE_MS);
  try {
    await sell();
  } catch (error) {
    // The request that comes back finds out how the sale has ended.
    if (isRedirected) return;
    if (!(error instanceof ApiError && STILL_PENDING.includes(error.code))) throw error;
    redirectToItself(response);
  } finally {
    clearTimeout(timer);
  }
}
