import { z } from 'zod';
import { text } from './fields.js';

export const MAX_SEARCH_RESULTS = 20;

export const searchQuery = z.strictObject({
  q: text(200)
    .trim()
    .min(1, 'must not be empty')
    .describe('Any id, a part of a name or a domain, or the start of an address or a signature.'),
  only: z.enum(['wallets']).optional().describe('Finds only wallets, which is quicker.'),
});

const found = z
  .object({
    kind: z.enum([
      'wallet',
      'policy',
      'payment',
      'batch',
      'escrow',
      'session',
      'transfer',
      'deposit',
      'resource',
      'sale',
      'webhook',
      'event',
      'delivery',
      'export',
      'key',
      'activity',
      'organisation',
      'team',
      'member',
    ]),
    id: z.string(),
    wallet_id: z.string().nullable().describe('The wallet that it belongs to, if any.'),
    agent_id: z.string().nullable().describe("That wallet's agent."),
    match: z.string().nullable().describe('What it was found by, or its name.'),
  })
  .meta({ id: 'Found' });
export type Found = z.output<typeof found>;

export const searchResults = z
  .object({
    data: z.array(found).describe(`At most ${MAX_SEARCH_RESULTS}. To search memos, list payments with q.`),
  })
  .meta({ id: 'SearchResults' });
export type SearchResults = z.output<typeof searchResults>;
