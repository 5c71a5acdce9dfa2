import type { Escrow } from '../../../src/contracts/schemas/escrow.js';
import type { Payment } from '../../../src/contracts/schemas/payment.js';
import type { Violation } from '../../../src/contracts/schemas/spend.js';
import type { Transfer } from '../../../src/contracts/schemas/wallet.js';
import type { TreasuryWithdrawal } from './types.js';

/** Everything that the SDK throws, but for the reason of a caller's own abort. */
export class PurserError extends Error {
  override readonly name: string = 'PurserError';
  /** The key of the failed POST. Sending the request again with it cannot repeat its effect. */
  idempotencyKey?: string;
}

/** No whole answer came, so the request may or may not have taken effect. */
export class ConnectionError extends PurserError {
  override readonly name: string = 'ConnectionError';
}

export class TimeoutError extends ConnectionError {
  override readonly name: string = 'TimeoutError';
}

/** The `error` member of a refusal. */
export interface ErrorBody {
  code: string;
  message: string;
  request_id?: string;
  field?: string;
  problems?: Array<{ field: string; message: string }>;
  payment?: Payment;
  escrow?: Escrow;
  transfer?: Transfer;
  withdrawal?: TreasuryWithdrawal;
  [more: string]: unknown;
}

/** The API answered with an error. */
export class ApiError extends PurserError {
  override readonly name: string = 'ApiError';
  readonly code: string;
  readonly requestId: string | undefined;
  /** The first field at fault, in a 400. */
  readonly field: string | undefined;
  /** The payment, escrow or transfer that was stored and then refused. */
  readonly payment: Payment | undefined;
  readonly escrow: Escrow | undefined;
  readonly transfer: Transfer | undefined;

  constructor(
    readonly status: number,
    readonly body: ErrorBody,
    readonly retryAfterSeconds?: number,
  ) {
    super(body.message);
    this.code = body.code;
    this.requestId = body.request_id;
    this.field = body.field;
    this.payment = body.payment ?? undefined;
    this.escrow = body.escrow ?? undefined;
    this.transfer = body.transfer ?? undefined;
  }
}

export class InvalidRequestError extends ApiError {
  override readonly name: string = 'InvalidRequestError';
}

export class AuthenticationError extends ApiError {
  override readonly name: string = 'AuthenticationError';
}

export class PermissionError extends ApiError {
  override readonly name: string = 'PermissionError';
}

export class NotFoundError extends ApiError {
  override readonly name: string = 'NotFoundError';
}

export class ConflictError extends ApiError {
  override readonly name: string = 'ConflictError';
}

/** A rule refused the spend: `policy_violation`, `wallet_frozen` or `rate_limited`. Nothing moved. */
export class PolicyViolationError extends ApiError {
  override readonly name: string = 'PolicyViolationError';
  readonly violation: Violation = (this.payment ?? this.escrow)?.violation ?? {
    // A withdrawal that a freeze or a guard refuses is not stored, so it has no violation of its own.
    rule: this.code === 'wallet_frozen' ? 'wallet_frozen' : 'unknown',
    limit: null,
    attempted: null,
    message: this.message,
    current_spend: '0.00',
  };
}

export class InsufficientFundsError extends ApiError {
  override readonly name: string = 'InsufficientFundsError';
}

/** The payment passed the policy and could not be made. Its outcome is final. */
export class PaymentFailedError extends ApiError {
  override readonly name: string = 'PaymentFailedError';
}

const BY_CODE = new Map<string, typeof ApiError>([
  ['policy_violation', PolicyViolationError],
  ['wallet_frozen', PolicyViolationError],
  ['rate_limited', PolicyViolationError],
  ['insufficient_funds', InsufficientFundsError],
  ['payment_failed', PaymentFailedError],
]);

const BY_STATUS: Record<number, typeof ApiError> = {
  400: InvalidRequestError,
  401: AuthenticationError,
  403: PermissionError,
  404: NotFoundError,
  409: ConflictError,
  412: ConflictError,
  413: InvalidRequestError,
};

/** The code of an answer that Purser did not write, such as a proxy's error page. */
export const UNEXPECTED_ANSWER = 'unexpected_answer';

export function unexpectedAnswer(status: number): ErrorBody {
  return {
    code: UNEXPECTED_ANSWER,
    message: `The server answered ${status} with something that is not Purser's JSON. Check the base URL and any proxy.`,
  };
}

function errorBodyOf(text: string): ErrorBody | undefined {
  try {
    const { error } = JSON.parse(text);
    return typeof error.code === 'string' && typeof error.message === 'string' ? error : undefined;
  } catch {
    return undefined;
  }
}

function classOf(status: number, { code }: ErrorBody): typeof ApiError {
  return BY_CODE.get(code) ?? BY_STATUS[status] ?? ApiError;
}

export async function errorOf(response: Response): Promise<ApiError> {
  const { status, headers } = response;
  const body = errorBodyOf(await response.text());
  const retryAfter = /^\d+$/.exec(headers.get('retry-after') ?? '');
  const Kind = body ? classOf(status, body) : ApiError;
  return new Kind(status, body ?? unexpectedAnswer(status), retryAfter ? Number(retryAfter[0]) : undefined);
}
