import type { Request } from 'express';

/** The value of X-Agent-Id, or ''. Node reads header bytes as Latin-1, and clients send UTF-8. */
export function headerAgent(request: Request): string {
  return Buffer.from(request.get('x-agent-id') ?? '', 'latin1').toString('utf8');
}
