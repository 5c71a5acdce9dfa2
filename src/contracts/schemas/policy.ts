import { z } from 'zod';
import { usdc } from '../amount.js';
import { budgetThresholds, limit } from './budget.js';
import {
  allowList,
  amountOrZero,
  blockList,
  identity,
  text,
  timeText,
  usdcText,
  wholeNumber,
} from './fields.js';
import { anyAddress } from './network.js';
import { time } from './time.js';

const YEAR_SECONDS = 365 * 86_400;

const MAX_PAYEES = 200;
export const DEFAULT_HIGH_VALUE = usdc('10.00');
export const DEFAULT_APPROVAL_SECONDS = 86_400;

const rateLimit = z.strictObject({
  calls: wholeNumber(1, 1_000_000_000),
  window_seconds: wholeNumber(1, YEAR_SECONDS),
});
export type RateLimit = z.output<typeof rateLimit>;

export const policy = z
  .object({
    ...identity,
    name: z.string().nullable(),
    version: z.int(),
    status: z.enum(['active', 'expired']),
    per_payment_limit: usdcText.nullable(),
    daily_budget: usdcText.nullable(),
    monthly_budget: usdcText.nullable(),
    rate_limit: rateLimit.nullable(),
    max_undelivered: rateLimit.nullable(),
    calls_only: z.boolean(),
    sign_in: z.boolean(),
    allowed_payees: z.array(z.string()).nullable(),
    allowed_domains: z.array(z.string()).nullable(),
    blocked_domains: z.array(z.string()),
    high_value_threshold: usdcText,
    approval_threshold: usdcText.nullable(),
    approval_timeout_seconds: z.int(),
    require_second_key: z.boolean(),
    approve_by_signal: z.boolean(),
    budget_thresholds: z.array(z.int()),
    expires_at: timeText.nullable(),
  })
  .meta({ id: 'Policy' });
export type Policy = z.output<typeof policy>;

/** A switch that `null` turns off. */
const offByDefault = z.boolean().nullable().transform(Boolean).optional();

/** The body of both create and update. A field left out keeps its value; `null` lifts a limit. */
export const policyFields = z.strictObject({
  name: text(200).nullish(),
  per_payment_limit: limit.nullish(),
  daily_budget: limit.nullish(),
  monthly_budget: limit.nullish().describe('For each wallet, in a calendar month of UTC.'),
  rate_limit: rateLimit.nullish(),
  max_undelivered: rateLimit
    .nullish()
    .describe('After this many calls to one host were paid for nothing, further ones are blocked.'),
  calls_only: offByDefault.describe('Allows only calls that Purser itself makes: /v1/pay and the proxy.'),
  sign_in: offByDefault.describe(
    'Lets the wallet sign in to a seller that offers it, and pay only if that is not enough.',
  ),
  allowed_payees: z
    .array(anyAddress)
    .min(1, 'must not be empty; send null to allow every payee')
    .max(MAX_PAYEES, `must hold at most ${MAX_PAYEES} addresses`)
    .transform((payees) => [...new Set(payees)])
    .nullish()
    .describe(
      "The only addresses that may be paid, on any network. An escrow's payee is its receiver's wallet.",
    ),
  allowed_domains: allowList.nullish(),
  blocked_domains: blockList.optional(),
  high_value_threshold: amountOrZero
    .nullable()
    .transform((micro) => micro ?? DEFAULT_HIGH_VALUE)
    .optional()
    .describe('At or above this the program enforces the policy too.'),
  approval_threshold: amountOrZero.nullish().describe('At or above this a spend waits for a person.'),
  approval_timeout_seconds: wholeNumber(1, 30 * 86_400)
    .nullable()
    .transform((seconds) => seconds ?? DEFAULT_APPROVAL_SECONDS)
    .optional(),
  require_second_key: offByDefault.describe(
    'Whether the key that asked for a spend is barred from approving it.',
  ),
  approve_by_signal: z
    .boolean()
    .nullable()
    .transform((isAllowed) => isAllowed ?? true)
    .optional()
    .describe('Whether a signal sent straight to Temporal can approve a spend. True unless set.'),
  budget_thresholds: budgetThresholds,
  expires_at: time.nullish(),
});
export type PolicyFields = z.output<typeof policyFields>;
