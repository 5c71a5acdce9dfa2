import { z } from 'zod';
import { allowList, amount, identity, payingAgent, timeText, usdcText, wholeNumber } from './fields.js';

export const session = z
  .object({
    ...identity,
    agent_id: z.string(),
    wallet_id: z.string(),
    status: z.enum(['active', 'expired']),
    budget: usdcText,
    spent: usdcText,
    allowed_domains: z.array(z.string()).nullable(),
    expires_at: timeText,
    end_reason: z.enum(['budget_used', 'time_up', 'closed']).nullable(),
    workflow_id: z.string(),
  })
  .meta({ id: 'Session' });
export type Session = z.output<typeof session>;

export const createSession = z.strictObject({
  agent_id: payingAgent,
  budget: amount,
  ttl_seconds: wholeNumber(1, 365 * 86_400),
  allowed_domains: allowList.nullish(),
});
export type NewSession = z.output<typeof createSession>;
