import { z } from 'zod';
import { actor } from './activity.js';
import { identity, reference, text, timeText } from './fields.js';
import { teamList, teamNames } from './team.js';
import { time } from './time.js';

const role = z
  .enum(['admin', 'agent', 'viewer', 'approver'])
  .describe(
    'An agent spends from one wallet. A viewer reads all but secrets. An approver also approves, rejects, resolves and freezes.',
  );
export type Role = z.output<typeof role>;

export const apiKey = z
  .object({
    ...identity,
    role,
    agent_id: z.string().nullable(),
    name: z.string().nullable(),
    key_hint: z.string().describe('The last characters of the key.'),
    teams: teamNames,
    created_by: actor.nullable().describe('Who made it. Null if that was not recorded.'),
    revoked_at: timeText.nullable(),
    expires_at: timeText.nullable(),
    last_used_at: timeText.nullable().describe('To within a minute.'),
  })
  .meta({ id: 'Key' });
export type ApiKey = z.output<typeof apiKey>;

export const createdKey = apiKey
  .extend({ key: z.string().describe('Shown only here.') })
  .meta({ id: 'CreatedKey' });
export type CreatedKey = z.output<typeof createdKey>;

export const updateKey = z.strictObject({
  name: text(200).nullish(),
  expires_at: time.nullish().describe('From then on the key is refused.'),
});

export const createKey = z
  .strictObject({
    role,
    agent_id: reference.nullish(),

    ...updateKey.shape,
    teams: teamList,
  })
  .refine((key) => key.role !== 'agent' || key.agent_id, {
    path: ['agent_id'],
    error: 'is required for an agent key',
  })
  .refine((key) => key.role === 'agent' || !key.agent_id, {
    path: ['agent_id'],
    error: 'must be left out unless the role is agent: any other key is for every wallet',
  });
