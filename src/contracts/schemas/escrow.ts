import { z } from 'zod';
import { MAX_REASON_LENGTH } from '../workflows/approval.js';
import { ESCROW_STATUSES, MAX_PROOF_BYTES } from '../workflows/escrow.js';
import { actor } from './activity.js';
import {
  amount,
  failure,
  identity,
  reference,
  text,
  timeText,
  usdcText,
  wholeNumber,
  withinBytes,
} from './fields.js';
import { agentPageQuery } from './list.js';
import { approval, violation } from './spend.js';

const MAX_TIMEOUT_SECONDS = 365 * 86_400;

export const escrowStatus = z.enum(ESCROW_STATUSES);

export const escrow = z
  .object({
    ...identity,
    agent_id: z.string(),
    wallet_id: z.string(),
    to_agent_id: z.string(),
    to_wallet_id: z.string(),
    status: escrowStatus,
    amount: usdcText,
    description: z.string().nullable(),
    proof_hash: z.string().nullable(),
    timeout_seconds: z.int(),
    deadline: timeText.nullable().describe('When the sender is refunded, unless the escrow ends before.'),
    dispute_reason: z.string().nullable(),
    disputed_by: actor.nullable(),
    resolved_by: actor.nullable(),
    sequence: z.int().nullable(),
    address: z.string().nullable(),
    signature: z.string().nullable().describe('The last transaction that changed the escrow.'),
    record_address: z.string().nullable(),
    violation: violation.nullable(),
    approval: approval.nullable(),
    failure: failure.nullable(),
    workflow_id: z.string(),
  })
  .meta({ id: 'Escrow' });
export type Escrow = z.output<typeof escrow>;

export const createEscrow = z.strictObject({
  agent_id: reference
    .nullish()
    .describe('The sender. Else the header X-Agent-Id, else the wallet of an agent key.'),
  to_agent_id: reference.describe('The receiver: another agent of the same organisation.'),
  amount,
  timeout_seconds: wholeNumber(1, MAX_TIMEOUT_SECONDS).describe('Counted from when the funds are locked.'),
  proof_hash: z
    .string()
    .regex(/^[0-9a-fA-F]{64}$/, 'must be a SHA-256 hash: 64 hexadecimal digits')
    .refine((hash) => /[^0]/.test(hash), 'must not be all zeros; leave it out for an escrow without a proof')
    .toLowerCase()
    .nullish()
    .describe('The SHA-256, in hex, of the text with which the receiver can release the escrow.'),
  description: text(1000).nullish(),
});

export const releaseEscrow = z.strictObject({
  proof: withinBytes(z.string(), MAX_PROOF_BYTES)
    .nullish()
    .describe('The text whose SHA-256 is proof_hash. The receiver needs it. It becomes public on the chain.'),
});

export const disputeEscrow = z.strictObject({
  reason: text(MAX_REASON_LENGTH).regex(/\S/, 'must not be empty'),
});

export const resolveEscrow = z.strictObject({ outcome: z.enum(['release', 'refund']) });

export const listEscrows = agentPageQuery.extend({ status: escrowStatus.optional() });
