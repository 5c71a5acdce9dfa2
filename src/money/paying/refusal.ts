import type { Failure } from '../../contracts/schemas/fields.js';
import type { Violation } from '../../contracts/schemas/spend.js';
import { ApiError } from '../../platform/errors.js';

const FAILURE_STATUSES: Record<string, number> = {
  insufficient_funds: 422,
  wallet_frozen: 403,
  guard_cap: 403,
  invalid_payee: 400,
  parent_failed: 400,
  cancelled: 409,
  reconcile_required: 409,
  duplicate_request: 409,
  in_doubt: 409,
  key_revoked: 403,
  fee_budget_exceeded: 403,
  too_many_refusals: 429,
};

/** The error that answers a blocked or failed payment or escrow. `details` holds the object under its name. */
export function refusalError(
  { violation, failure }: { violation: Violation | null; failure: Failure | null },
  details: Record<string, unknown>,
): ApiError {
  if (violation?.rate) {
    const seconds = Math.ceil((Date.parse(violation.rate.window_resets_at) - Date.now()) / 1000);
    const wait = Math.min(Math.max(seconds, 1), violation.rate.window_seconds);
    return new ApiError(429, 'rate_limited', violation.message, details, { 'Retry-After': String(wait) });
  }
  if (violation) {
    const code = violation.rule === 'wallet_frozen' ? 'wallet_frozen' : 'policy_violation';
    return new ApiError(403, code, violation.message, details);
  }
  const { code = '', message = 'It failed.' } = failure ?? {};
  const status = FAILURE_STATUSES[code];
  return status
    ? new ApiError(status, code, message, details)
    : new ApiError(502, 'payment_failed', message, details);
}

export interface Refusable {
  status: string;
  violation: Violation | null;
  failure: Failure | null;
}

export function unlessRefused<Subject extends Refusable>(
  kind: 'payment' | 'escrow',
  subject: Subject,
): Subject {
  if (subject.status === 'blocked' || subject.status === 'failed')
    throw refusalError(subject, { [kind]: subject });
  return subject;
}
