/**
 * How far a request got. Only at `exchange` can the server have seen it.
 * - `guard`: the URL, its address or a header is not allowed
 * - `resolve`: the name has no address
 * - `connect`: no connection or no TLS session came about
 * - `exchange`: the request was written and no status came back
 */
type OutboundStage = 'guard' | 'resolve' | 'connect' | 'exchange';

/** A request that got no answer. The message holds no more of the URL than its host. */
export class OutboundError extends Error {
  override readonly name = 'OutboundError';

  constructor(
    readonly stage: OutboundStage,
    /** `timeout`, `aborted`, `not_allowed`, or the system's code, such as `ECONNREFUSED`. */
    readonly code: string,
    message: string,
  ) {
    super(message);
  }
}

export function codeOf(error: unknown): string {
  return String((error as { code?: unknown }).code ?? 'failed');
}

export function notAllowed(message: string): OutboundError {
  return new OutboundError('guard', 'not_allowed', message);
}
