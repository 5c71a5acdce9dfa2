import { z } from 'zod';
import { identity, reference, text, timeText } from './fields.js';

const role = z.enum(['admin', 'agent']);

export const apiKey = z
  .object({
    ...identity,
    role,
    agent_id: z.string().nullable(),
    name: z.string().nullable(),
    key_hint: z.string().describe('The last characters of the key.'),
    revoked_at: timeText.nullable(),
  })
  .meta({ id: 'Key' });
export type ApiKey = z.output<typeof apiKey>;

export const createdKey = apiKey
  .extend({ key: z.string().describe('Shown only here.') })
  .meta({ id: 'CreatedKey' });
export type CreatedKey = z.output<typeof createdKey>;

export const createKey = z
  .strictObject({ role, agent_id: reference.nullish(), name: text(200).nullish() })
  .refine((key) => key.role !== 'agent' || key.agent_id, {
    path: ['agent_id'],
    error: 'is required for an agent key',
  })
  .refine((key) => key.role !== 'admin' || !key.agent_id, {
    path: ['agent_id'],
    error: 'must be left out for an admin key, which acts for every wallet',
  });
