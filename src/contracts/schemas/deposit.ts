import { z } from 'zod';
import { identity, usdcText } from './fields.js';
import { networkName } from './network.js';

export const deposit = z
  .object({
    ...identity,
    wallet_id: z.string().nullable().describe('Null for a deposit to the treasury.'),
    network: networkName,
    amount: usdcText,
    from: z.string().nullable().describe('The owner of the account that paid, where there is just one.'),
    signature: z.string(),
    slot: z.int(),
  })
  .meta({ id: 'Deposit' });
export type Deposit = z.output<typeof deposit>;
