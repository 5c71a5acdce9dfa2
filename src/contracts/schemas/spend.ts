import { z } from 'zod';
import { MAX_REASON_LENGTH } from '../workflows/approval.js';
import { actor } from './activity.js';
import { text, timeText, usdcText } from './fields.js';

/** In the order in which they are checked. `unknown` is for a refusal whose reason a restored database has lost. */
const rule = z.enum([
  'policy_expired',
  'wallet_frozen',
  'blocked_domain',
  'domain_not_allowed',
  'payee_not_allowed',
  'calls_only',
  'seller_failing',
  'per_payment_limit',
  'daily_budget',
  'monthly_budget',
  'team_budget',
  'org_budget',
  'guard_cap',
  'rate_limit',
  'session_expired',
  'session_budget',
  'approval_rejected',
  'approval_timeout',
  'unknown',
]);
export type Rule = z.output<typeof rule>;

export const violation = z
  .object({
    rule,
    limit: z.string().nullable().describe('The limit that was broken, where the rule has one.'),
    attempted: z.string().nullable().describe('The amount, domain or number of calls that broke it.'),
    message: z.string(),
    current_spend: usdcText.describe('Spent and reserved in the daily window at the time.'),
    rate: z
      .object({
        calls: z.int(),
        window_seconds: z.int(),
        calls_in_window: z.int(),
        window_resets_at: timeText,
      })
      .optional()
      .describe('Only for the rule "rate_limit".'),
  })
  .meta({ id: 'Violation' });
export type Violation = z.output<typeof violation>;

export const approval = z
  .object({
    status: z.enum(['pending', 'approved', 'rejected', 'timed_out', 'cancelled']),
    expires_at: timeText,
    reason: z.string().nullable(),
    decided_by: actor.nullable().describe('Who approved or rejected it.'),
  })
  .meta({ id: 'Approval' });
export type Approval = z.output<typeof approval>;

export const decision = z.strictObject({ reason: text(MAX_REASON_LENGTH).nullish() });

export const protocol = z.enum(['x402', 'mpp']);
export type Protocol = z.output<typeof protocol>;
