/** A refusal that the caller is meant to read. Every API error is rendered from one of these. */
export class ApiError extends Error {
  constructor(
    readonly status: number,
    readonly code: string,
    message: string,
    /** Further members of the answer's `error` object. */
    readonly details: Record<string, unknown> = {},
    readonly headers: Record<string, string> = {},
  ) {
    super(message);
  }
}

/** A back end cannot be reached now. The API answers 503; an activity is retried. */
export class Unavailable extends Error {
  override readonly name = 'Unavailable';
}

/** For `catch`, where an outage only puts something off. */
export function unlessUnavailable(error: unknown): undefined {
  if (error instanceof Unavailable) return undefined;
  throw error;
}

/**
 * A row is missing, or is not as far on as the caller knows it to be: the database has gone back in time. Trying
 * again cannot help, so the workflow fails, and the sweep starts another if the row is still unfinished.
 */
export class OutOfStep extends Error {
  override readonly name = 'OutOfStep';
}

/** A mistake in how Purser was set up or called. The CLI prints its message and no stack. */
export class SetupError extends Error {}

export function invalid(field: string, cause: string): ApiError {
  return new ApiError(400, 'invalid_request', `${field}: ${cause}`, { field });
}

export function forbidden(message: string): ApiError {
  return new ApiError(403, 'forbidden', message);
}

export function notFound(kind: string, id: string): ApiError {
  return new ApiError(404, 'not_found', `No ${kind} ${JSON.stringify(id.slice(0, 100))} exists.`);
}

export function conflict(code: string, message: string): ApiError {
  return new ApiError(409, code, message);
}

export function tooManyRequests(message: string, retrySeconds = 1): ApiError {
  return new ApiError(429, 'too_many_requests', message, {}, { 'Retry-After': String(retrySeconds) });
}

/** URLs carry credentials in their path and query, so only the host may be shown. */
export function withoutUrls(text: string): string {
  return text.replace(/\b[a-z][a-z0-9+]{1,15}:\/\/[^\s"'<>]+/gi, (url) =>
    URL.canParse(url) ? new URL(url).host : '[url]',
  );
}

/** An error's message in a form that is safe for logs and workflow histories. */
export function describeError(error: unknown): string {
  if (typeof error !== 'object' || error === null) return withoutUrls(String(error));
  const { message, code } = error as { message?: unknown; code?: unknown };
  return withoutUrls(String(message || code || 'unknown error'));
}
