import type { Request, RequestHandler } from 'express';

const ARRIVAL_MS = 60_000;

const deadlines = new WeakMap<Request, NodeJS.Timeout>();

export function hasBody({ headers }: Request): boolean {
  return headers['transfer-encoding'] !== undefined || Number(headers['content-length']) > 0;
}

/** Cuts off a request whose body has not come within a minute. */
export const limitArrival: RequestHandler = (request, response, next) => {
  if (!hasBody(request)) return next();
  const deadline = setTimeout(() => {
    if (request.complete) return;
    if (!response.headersSent)
      request.socket.write('HTTP/1.1 408 Request Timeout\r\nConnection: close\r\n\r\n');
    request.socket.destroy();
  }, ARRIVAL_MS).unref();
  deadlines.set(request, deadline);
  request.once('close', () => clearTimeout(deadline));
  next();
};

/** For a caller that is known. The server's own limit of an hour remains. */
export function allowSlowArrival(request: Request): void {
  clearTimeout(deadlines.get(request));
}
