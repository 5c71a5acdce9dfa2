import type { ErrorRequestHandler } from 'express';
import { ApiError, Unavailable } from '../errors.js';
import type { Log } from '../log.js';

export function toApiError(error: unknown): ApiError {
  if (error instanceof ApiError) return error;
  if (error instanceof Unavailable) {
    const backEnd = error.message.split(':')[0];
    return new ApiError(
      503,
      'unavailable',
      `${backEnd}. The request may have been stored: repeat it only with the same Idempotency-Key.`,
      {},
      { 'Retry-After': '1' },
    );
  }
  // Express and its body reader mark the client's mistakes with a status.
  const { status, message, limit } = (error ?? {}) as { status?: number; message?: string; limit?: number };
  if (status === 413)
    return new ApiError(413, 'body_too_large', `The body is larger than the limit of ${limit} bytes.`);
  if (status !== undefined && status >= 400 && status < 500) {
    return new ApiError(400, 'invalid_request', `The request could not be read: ${message}`);
  }
  return new ApiError(
    500,
    'internal_error',
    'Purser failed to handle this request. Its log has the cause under the request id.',
  );
}

export function renderError(log: Log): ErrorRequestHandler {
  return (error: unknown, _request, response, _next) => {
    const { status, code, message, details, headers } = toApiError(error);
    const requestId = response.get('X-Request-Id');
    if (status >= 500 && !(error instanceof ApiError))
      log.error({ err: error, request_id: requestId }, 'a request failed');
    if (response.headersSent) {
      // Cutting the connection is the only way left to say that the answer is not whole.
      response.destroy();
      return;
    }
    response.status(status).set(headers).type('json');
    response.json({ error: { code, message, request_id: requestId, ...details } });
  };
}
