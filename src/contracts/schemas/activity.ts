import { z } from 'zod';
import { identity, reference, timeText } from './fields.js';
import { pageQuery } from './list.js';

export const actor = z
  .object({
    type: z
      .enum(['key', 'signal', 'cli', 'guardian', 'purser'])
      .describe(
        'An API key, a signal sent to Temporal, a command, the guardian of the wallet, or Purser itself, as when a policy expires.',
      ),
    key_id: z.string().nullable().describe('Set for a key.'),
    name: z
      .string()
      .nullable()
      .describe(
        "The key's name at the time, the user who ran the command, the guardian's address, or the name that a signal gave, which is unverified.",
      ),
    at: timeText.describe('When it acted.'),
  })
  .meta({ id: 'Actor' });
export type Actor = z.output<typeof actor>;

/** Someone who acts now, without an API key. */
export function keylessActor(type: Exclude<Actor['type'], 'key'>, name: string | null = null): Actor {
  return { type, key_id: null, name, at: new Date().toISOString() };
}

export const activity = z
  .object({
    ...identity,
    actor,
    action: z.string().describe('The name of the route or the command, such as "wallets.freeze".'),
    subject_id: z.string().nullable().describe('What was made or changed.'),
    changes: z
      .record(z.string(), z.unknown())
      .describe('The fields that were given. One that may hold a secret reads "[hidden]".'),
  })
  .meta({ id: 'Activity' });
export type Activity = z.output<typeof activity>;

export const listActivity = pageQuery.extend({
  key_id: reference.optional().describe('Only what this key did.'),
  subject_id: reference.optional().describe('Only what was done to this object.'),
});
