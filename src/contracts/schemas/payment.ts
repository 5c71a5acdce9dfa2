import { z } from 'zod';
import { actor } from './activity.js';
import {
  amount,
  chainMemo,
  domain,
  failure,
  httpUrl,
  identity,
  payingAgent,
  reference,
  text,
  timeText,
  usdcText,
} from './fields.js';
import { agentPageQuery } from './list.js';
import { metadata } from './metadata.js';
import { anyAddress, networkName, networkOfPayee, refuseMemoElsewhere } from './network.js';
import { approval, protocol, violation } from './spend.js';
import { periodEnd, periodStart, refuseEmptyPeriod } from './time.js';

export const paymentStatus = z.enum(['pending', 'awaiting_approval', 'settled', 'blocked', 'failed']);
export type PaymentStatus = z.output<typeof paymentStatus>;

const callOutcome = z.enum(['pending', 'delivered', 'paid_no_content', 'unpaid', 'unknown']);

const callResult = z.object({
  outcome: callOutcome.describe(
    '"unknown" is a credential that was collected, and whose holder has reported nothing.',
  ),
  status_code: z.int().nullable().describe("The seller's answer to the paid request."),
  source: z
    .enum(['proxy', 'credentials'])
    .optional()
    .describe('How it was asked for, if not through POST /v1/pay.'),
  tool: z.string().optional().describe('The MCP tool that it paid for, or the prompt or the resource.'),
});
export type CallResult = z.output<typeof callResult>;

export const payment = z
  .object({
    ...identity,
    agent_id: z.string(),
    wallet_id: z.string(),
    status: paymentStatus,
    amount: usdcText,
    scheme: z
      .enum(['exact', 'upto'])
      .describe('Under "upto" the seller charges by usage, and decides how much it takes.'),
    ceiling: usdcText
      .nullable()
      .describe(
        'The most that the seller can take under "upto". `amount` is this until the payment is settled.',
      ),
    to: z.string(),
    network: networkName,
    legs: z
      .array(z.object({ to: z.string(), amount: usdcText }))
      .nullable()
      .describe(
        'Who gets what of a paid call. A seller can split the amount, and then `to` gets only the first leg.',
      ),
    endpoint: z.string().nullable(),
    protocol,
    memo: z.string().nullable(),
    chain_memo: z.string().nullable(),
    metadata: z.record(z.string(), z.string()),
    parent_id: z.string().nullable(),
    session_id: z.string().nullable(),
    sequence: z.int().nullable(),
    signature: z.string().nullable().describe("On Base and Tempo, the transaction's hash."),
    slot: z.int().nullable().describe("On Base and Tempo, the block's number."),
    record_address: z.string().nullable().describe('Null for a payment that has an entry and no record.'),
    ledger_entry: z
      .object({ index: z.int(), signature: z.string() })
      .nullable()
      .describe(
        "Its place in the wallet's compact ledger, and the transaction that appended it. Null until then.",
      ),
    batch_id: z.string().nullable().describe('Set when it came in POST /v1/payment-batches.'),
    explorer_url: z.string().nullable(),
    violation: violation.nullable(),
    approval: approval.nullable(),
    failure: failure.nullable(),
    cancelled_by: actor.nullable().describe('Who cancelled it. Null if that was not recorded.'),
    call: callResult.nullable().describe('Set when the payment bought an HTTP call.'),
    settled_at: timeText.nullable(),
    workflow_id: z.string(),
  })
  .meta({ id: 'Payment' });
export type Payment = z.output<typeof payment>;

export function schemeOf(ceiling: bigint | null): Payment['scheme'] {
  return ceiling === null ? 'exact' : 'upto';
}

export interface PaymentTree extends Payment {
  total: string;
  children: PaymentTree[];
}

export const paymentTree: z.ZodType<PaymentTree> = payment
  .extend({
    total: usdcText.describe('What this payment and all below it have settled.'),
    children: z.lazy(() => z.array(paymentTree)),
  })
  .meta({ id: 'PaymentTree' });

const paymentTerms = z.strictObject({
  agent_id: payingAgent,
  to: anyAddress,
  network: networkOfPayee,
  amount,
  endpoint: httpUrl.nullish().describe('The URL paid for. Required under an allow-list.'),
  protocol: protocol.nullish(),
  memo: text(1000)
    .nullish()
    .describe('A private note. It never reaches the chain: for that, use chain_memo.'),
  chain_memo: chainMemo,
  metadata: metadata.nullish(),
  parent_id: reference.nullish(),
  session_id: reference.nullish(),
});

export const createPayment = paymentTerms.superRefine(refuseMemoElsewhere);
export const checkPayment = paymentTerms.partial({ to: true }).superRefine(refuseMemoElsewhere);

/** What the list and exports take. A payment must match all that are given. */
export const paymentFilters = z.strictObject({
  status: paymentStatus.optional(),
  since: periodStart.optional().describe('Only payments created at or after this time, or from this day on.'),
  until: periodEnd
    .optional()
    .describe('Only payments created before this time, or up to the end of this day.'),
  to: anyAddress.optional().describe('Only payments to this address.'),
  domain: domain
    .refine((name) => !name.startsWith('*'), 'must be one domain, without "*"')
    .optional()
    .describe('Only payments whose endpoint has exactly this domain.'),
  outcome: callOutcome.optional().describe('Only paid calls with this outcome.'),
  failure_code: text(100).optional().describe('Only failed payments with this code, such as "cancelled".'),
  team: reference.optional().describe('Only payments that were made under this team.'),
  parent_id: reference.optional().describe('Only the children of this payment.'),
  endpoint: httpUrl.optional().describe('Only payments whose endpoint starts with this URL.'),
  network: networkName.optional(),
  metadata: metadata
    .optional()
    .describe('Only payments with these labels. In a query: metadata[order]=1042.'),
  q: text(200)
    .trim()
    .optional()
    .describe('A part of the memo, in any case, or a whole id, batch id or signature.'),
});
export type PaymentFilters = z.output<typeof paymentFilters>;

export const listPayments = agentPageQuery.extend(paymentFilters.shape).superRefine(refuseEmptyPeriod);

export const policyCheck = z
  .object({
    allowed: z.boolean(),
    violation: violation.nullable(),
    failure: failure.nullable().describe('Why the payment would fail, apart from its policy and its funds.'),
    requires_approval: z.boolean(),
    sufficient_funds: z.boolean(),
  })
  .meta({ id: 'PolicyCheck' });
export type PolicyCheck = z.output<typeof policyCheck>;
