import { DEFAULT_THRESHOLDS } from '../contracts/schemas/budget.js';
import { DEFAULT_APPROVAL_SECONDS, DEFAULT_HIGH_VALUE, type RateLimit } from '../contracts/schemas/policy.js';
import { type Queryable, type Sql, sql } from '../platform/db/database.js';

/** What an owner sets. `null` is no limit. */
export interface PolicyRules {
  name: string | null;
  per_payment_limit: bigint | null;
  daily_budget: bigint | null;
  monthly_budget: bigint | null;
  rate_limit: RateLimit | null;
  max_undelivered: RateLimit | null;
  calls_only: boolean;
  sign_in: boolean;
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
  max_undelivered: null,
  calls_only: false,
  sign_in: false,
  allowed_payees: null,
  require_second_key: false,
  approve_by_signal: true,
  allowed_domains: null,
  blocked_domains: [],
  high_value_threshold: DEFAULT_HIGH_VALUE,
  approval_threshold: null,
  approval_timeout_seconds: DEFAULT_APPROVAL_SECONDS,
  budget_thresholds: DEFAULT_THRESHOLDS,
  expires_at: null,
};

export async function rulesOf(db: Queryable, wallet: { policy_id: string | null }): Promise<PolicyRules> {
  return wallet.policy_id
    ? db.one<PolicyRow>(sql`select * from policies where id = ${wallet.policy_id}`)
    : NO_LIMITS;
}

/** For a caller that has yet to read the wallet. `walletId` may be a subquery. */
export async function rulesOfWallet(db: Queryable, walletId: string | Sql): Promise<PolicyRules> {
  return (
    (await db.first<PolicyRow>(
      sql`select * from policies where id = (select policy_id from wallets where id = ${walletId})`,
    )) ?? NO_LIMITS
  );
}
