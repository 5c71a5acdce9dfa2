import { z } from 'zod';
import { timeText, usdcText } from './fields.js';
import { protocol } from './spend.js';

const hash = z
  .string()
  .regex(/^[0-9a-f]{64}$/)
  .meta({ examples: ['5f'.repeat(32)] });

export const ledgerKind = z
  .enum(['records', 'compact'])
  .describe(
    '"records" gives every payment an account on Solana. "compact" gives small ones an entry, which costs no rent.',
  );
export type LedgerKind = z.output<typeof ledgerKind>;

export const proof = z
  .object({
    entry: z.object({
      payment_id: z.string(),
      wallet: z.string().describe("The wallet's address."),
      index: z.int().describe("Its place in the wallet's ledger, from 0."),
      outcome: z.enum(['settled', 'violation', 'refunded', 'link']),
      amount: usdcText,
      to: z.string(),
      protocol,
      endpoint_hash: hash,
      network: z.string(),
      transfer_id: z
        .string()
        .nullable()
        .describe('The transaction that paid, unless that is the one that appended the entry.'),
      parent_id: z.string().nullable(),
      time: timeText.describe('When the payment ended, in whole seconds.'),
    }),
    ledger_address: z.string().describe('The account to check against.'),
    batch: z.object({
      number: z.int(),
      first_index: z.int(),
      count: z.int(),
      paid: usdcText.describe("What the batch's own transfers moved."),
      reported: usdcText.describe('What it reported as spent from the float.'),
    }),
    entry_path: z.array(hash).describe("From the entry's leaf to the root of its batch."),
    batch_path: z.array(hash).describe("From the batch's leaf to a peak in the account."),
  })
  .meta({ id: 'Proof' });
export type Proof = z.output<typeof proof>;
