import { formatAmount, formatLimit } from '../../contracts/amount.js';
import type { Policy } from '../../contracts/schemas/policy.js';
import { clock } from '../../platform/clock.js';
import type { PolicyRow } from '../../store/policies.js';

export function presentPolicy(row: PolicyRow): Policy {
  const hasExpired = row.expiry_applied || (row.expires_at !== null && row.expires_at <= clock.date());
  return {
    id: row.id,
    created_at: row.created_at.toISOString(),
    name: row.name,
    version: row.version,
    status: hasExpired ? 'expired' : 'active',
    per_payment_limit: formatLimit(row.per_payment_limit),
    daily_budget: formatLimit(row.daily_budget),
    rate_limit: row.rate_limit && {
      calls: row.rate_limit.calls,
      window_seconds: row.rate_limit.window_seconds,
    },
    max_undelivered: row.max_undelivered,
    calls_only: row.calls_only,
    sign_in: row.sign_in,
    monthly_budget: formatLimit(row.monthly_budget),
    allowed_payees: row.allowed_payees,
    require_second_key: row.require_second_key,
    approve_by_signal: row.approve_by_signal,
    allowed_domains: row.allowed_domains,
    blocked_domains: row.blocked_domains,
    high_value_threshold: formatAmount(row.high_value_threshold),
    approval_threshold: formatLimit(row.approval_threshold),
    approval_timeout_seconds: row.approval_timeout_seconds,
    budget_thresholds: row.budget_thresholds,
    expires_at: row.expires_at?.toISOString() ?? null,
  };
}
