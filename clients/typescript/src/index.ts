export type { EscrowReport } from '../../../src/contracts/workflows/escrow.js';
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
export { type EscrowWorkflow, escrowWorkflow, type TemporalClient } from './escrow-workflow.js';
export type { StreamOptions } from './event-stream.js';
export type { PurserOptions, RequestOptions } from './options.js';
export type { Listing } from './paging.js';
export type { FetchTerms, PaidResponse, PayingFetch } from './paying-fetch.js';
export { type ProofVerdict, type VerifyProofOptions, verifyProof } from './proofs/verify.js';
export type { CredentialTerms } from './resources/credentials.js';
export { etagOf, type Outgoing } from './transport.js';
export type * from './types.js';
export type * from './webhooks/events.js';
export {
  type VerificationFailure,
  verifyWebhook,
  type WebhookRequest,
  WebhookVerificationError,
} from './webhooks/verify.js';
