import type { IncomingMessage } from 'node:http';

export const ALLOWED_METHODS = 'OPTIONS, POST';
const MAX_AGE_SECONDS = 86_400;

/** Like a node, the chain lets any page call it, so that an explorer can. Sandboxed pages and files have no origin. */
export function isAllowedOrigin({ headers }: IncomingMessage): boolean {
  return headers.origin !== 'null';
}

export function corsHeaders({ headers }: IncomingMessage): Record<string, string | number> {
  const { origin, host, 'access-control-request-headers': wanted } = headers;
  if (!origin || origin.endsWith(`://${host}`)) return {};
  return {
    vary: 'origin',
    'access-control-allow-origin': origin,
    'access-control-allow-methods': ALLOWED_METHODS,
    'access-control-max-age': MAX_AGE_SECONDS,
    ...(wanted && { 'access-control-allow-headers': wanted.split(/\s*,\s*/).join(', ') }),
  };
}
