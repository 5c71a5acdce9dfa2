import { z } from 'zod';
import { failure, identity, timeText, usdcText } from './fields.js';
import { approval, violation } from './spend.js';

export const escrowStatus = z.enum([
  'pending',
  'awaiting_approval',
  'blocked',
  'failed',
  'locked',
  'disputed',
  'released',
  'refunded',
]);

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
