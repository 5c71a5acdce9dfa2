import { formatAmount, formatLimit } from '../../contracts/amount.js';
import {
  DEFAULT_APPROVAL_SECONDS,
  DEFAULT_HIGH_VALUE,
  type Policy,
  type RateLimit,
} from '../../contracts/schemas/policy.js';
import { type Queryable, sql } from '../../platform/db/database.js';

/** What an owner sets. `null` is no limit. */
export interface PolicyRules {
  name: string | null;
  per_payment_limit: bigint | null;
  daily_budget: bigint | null;
  monthly_budget: bigint | null;
  rate_limit: RateLimit | null;
  allowed_payees: string[] | null;
  require_second_key: boolean;
  approve_by_signal: boolean;
  allowed_domains: string[] | null;
  blocked_domains: string[];
  high_value_threshold: bigint;
  approval_threshold: bigint | null;
  approval_timeout_seconds: number;
  budget_thresholds: number[];
  expires_at: Date | null;
}

export interface PolicyRow extends PolicyRules {
  id: string;
  org_id: string;
  version: number;
  expiry_applied: boolean;
  created_at: Date;
}

/** A new policy's defaults, and the rules of a wallet that has no policy. */
export const NO_LIMITS: PolicyRules = {
  name: null,
  per_payment_limit: null,
  daily_budget: null,
  monthly_budget: null,
  rate_limit: null,
  allowed_payees: null,
  require_second_key: false,
  approve_by_signal: true,
  allowed_domains: null,
  blocked_domains: [],
  high_value_threshold: DEFAULT_HIGH_VALUE,
  approval_threshold: null,
  approval_timeout_seconds: DEFAULT_APPROVAL_SECONDS,
  budget_thresholds: [50, 75, 90],
  expires_at: null,
};

export async function rulesOf(db: Queryable, wallet: { policy_id: string | null }): Promise<PolicyRules> {
  return wallet.policy_id
    ? db.one<PolicyRow>(sql`select * from policies where id = ${wallet.policy_id}`)
    : NO_LIMITS;
}

export function presentPolicy(row: PolicyRow): Policy {
  const hasExpired = row.expiry_applied || (row.expires_at !== null && row.expires_at <= new Date());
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
