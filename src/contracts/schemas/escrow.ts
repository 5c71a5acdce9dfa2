import { z } from 'zod';
import { MAX_REASON_LENGTH } from '../workflows/approval.js';
import {
  ESCROW_STATUSES,
  EVIDENCE_URL,
  MAX_EVIDENCE_IN_DISPUTE,
  MAX_EVIDENCE_TEXT,
  MAX_EVIDENCE_URL,
  MAX_PROOF_BYTES,
  SHA256_HEX,
} from '../workflows/escrow.js';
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
import { metadata } from './metadata.js';
import { approval, violation } from './spend.js';

const MAX_TIMEOUT_SECONDS = 365 * 86_400;
const NOT_SHA256 = 'must be a SHA-256 hash: 64 hexadecimal digits';

export const escrowStatus = z.enum(ESCROW_STATUSES);

const party = z.enum(['sender', 'receiver']);

const evidence = z
  .object({
    text: z.string().describe('What its author says.'),
    url: z.string().nullable().describe('Purser never fetches it.'),
    sha256: z.string().nullable().describe('The hash of a file, as its author gave it.'),
    party: party.nullable().describe('The side that it speaks for, if one was named.'),
    added_by: actor.describe('Its author.'),
  })
  .meta({ id: 'Evidence' });
export type Evidence = z.output<typeof evidence>;

export const escrow = z
  .object({
    ...identity,
    agent_id: z.string(),
    wallet_id: z.string(),
    to_agent_id: z.string(),
    to_wallet_id: z.string(),
    status: escrowStatus,
    amount: usdcText,
    released_amount: usdcText
      .nullable()
      .describe('What the receiver got. Null until the funds have left the escrow.'),
    refunded_amount: usdcText.nullable().describe('What went back to the sender. Null until then too.'),
    description: z.string().nullable(),
    metadata: z.record(z.string(), z.string()),
    proof_hash: z.string().nullable(),
    timeout_seconds: z.int(),
    deadline: timeText.nullable().describe('When the sender is refunded, unless the escrow ends before.'),
    dispute_reason: z.string().nullable(),
    disputed_by: actor.nullable(),
    evidence: z.array(evidence).describe('Oldest first.'),
    resolved_by: actor.nullable(),
    resolution_reason: z.string().nullable().describe('Why it was resolved or conceded.'),
    conceded_by: party.nullable().describe('The side that gave way.'),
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
    .regex(SHA256_HEX, NOT_SHA256)
    .refine((hash) => /[^0]/.test(hash), 'must not be all zeros; leave it out for an escrow without a proof')
    .toLowerCase()
    .nullish()
    .describe('The SHA-256, in hex, of the text with which the receiver can release the escrow.'),
  description: text(1000).nullish(),
  metadata: metadata.nullish(),
});

export const releaseEscrow = z.strictObject({
  proof: withinBytes(z.string(), MAX_PROOF_BYTES)
    .nullish()
    .describe('The text whose SHA-256 is proof_hash. The receiver needs it. It becomes public on the chain.'),
});

const exhibit = z.strictObject({
  text: text(MAX_EVIDENCE_TEXT)
    .regex(/\S/, 'must not be empty')
    .describe('What happened, for the person who decides.'),
  url: text(MAX_EVIDENCE_URL)
    .regex(EVIDENCE_URL, 'must be an http or https URL without spaces')
    .nullish()
    .describe('Where more can be seen. Purser never fetches it.'),
  sha256: z.string().regex(SHA256_HEX, NOT_SHA256).nullish().describe('The SHA-256 of a file, in hex.'),
});

const speaksFor = party.nullish().describe("The side that an admin acts for. An agent key's is its own.");

export const disputeEscrow = z.strictObject({
  reason: text(MAX_REASON_LENGTH).regex(/\S/, 'must not be empty'),
  evidence: z
    .array(exhibit)
    .max(MAX_EVIDENCE_IN_DISPUTE, `must hold at most ${MAX_EVIDENCE_IN_DISPUTE} items`)
    .nullish()
    .describe('More can be added later.'),
  party: speaksFor,
});

export const addEvidence = exhibit.extend({ party: speaksFor });

export const resolveEscrow = z
  .strictObject({
    outcome: z.enum(['release', 'refund', 'split']),
    amount: amount.nullish().describe("Of a split: the receiver's part, above zero and below the whole."),
    reason: text(MAX_REASON_LENGTH).nullish(),
  })
  .refine(({ outcome, amount }) => outcome !== 'split' || amount, {
    path: ['amount'],
    error: 'is required for the outcome "split"',
  });

export const concedeEscrow = z.strictObject({ party: speaksFor, reason: text(MAX_REASON_LENGTH).nullish() });

export const listEscrows = agentPageQuery.extend({ status: escrowStatus.optional() });
