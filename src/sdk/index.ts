export { Purser } from './client.js';
export {
  ApiError,
  AuthenticationError,
  ConflictError,
  ConnectionError,
  type ErrorBody,
  InsufficientFundsError,
  InvalidRequestError,
  NotFoundError,
  PaymentFailedError,
  PermissionError,
  PolicyViolationError,
  PurserError,
  TimeoutError,
} from './errors.js';
export type { StreamOptions } from './event-stream.js';
export type { PurserOptions, RequestOptions } from './options.js';
export type { Listing } from './paging.js';
export type * from './types.js';
