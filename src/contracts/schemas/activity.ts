import { z } from 'zod';
import { identity, reference, text, timeText } from './fields.js';
import { pageQuery } from './list.js';
import { inclusivePeriodEnd, periodStart } from './time.js';

export const actor = z
  .object({
    type: z
      .enum(['key', 'member', 'signal', 'cli', 'guardian', 'purser'])
      .describe(
        'An API key, a member who has signed in, a signal sent to Temporal, a command, the guardian of the wallet, or Purser itself, as when a policy expires.',
      ),
    key_id: z.string().nullable().describe('Set for a key.'),
    name: z
      .string()
      .nullable()
      .describe(
        "The key's name at the time, the member's address, the user who ran the command, the guardian's address, or the name that a signal gave, which is unverified.",
      ),
    key_hint: z.string().optional().describe('The last characters of a key that has no name.'),
    member: z.string().optional().describe('The address of the member, or of the one who made the key.'),
    at: timeText.describe('When it acted.'),
  })
  .meta({ id: 'Actor' });
export type Actor = z.output<typeof actor>;

/** Someone who acts now, without an API key. */
export function keylessActor(
  type: Exclude<Actor['type'], 'key' | 'member'>,
  name: string | null = null,
): Actor {
  return { type, key_id: null, name, at: new Date().toISOString() };
}

export const activity = z
  .object({
    ...identity,
    actor,
    action: z.string().describe('The name of the route or the command, such as "wallets.freeze".'),
    subject_id: z.string().nullable().describe('What was made or changed.'),
    subject_name: z
      .string()
      .nullable()
      .describe("Its name at the time, or its agent's. Null if it has none."),
    diff: z
      .record(z.string(), z.object({ from: z.unknown(), to: z.unknown().describe('The new value.') }))
      .nullable()
      .describe('For an edit: each field that changed, with its values before and after.'),
    changes: z
      .record(z.string(), z.unknown())
      .describe('The fields that were given. One that may hold a secret reads "[hidden]".'),
  })
  .meta({ id: 'Activity' });
export type Activity = z.output<typeof activity>;

export const listActivity = pageQuery.extend({
  key_id: reference.optional().describe('Only what this key did.'),
  member: text(254)
    .toLowerCase()
    .optional()
    .describe('Only what the member with this address did, also with keys of theirs.'),
  since: periodStart.optional().describe('Only changes at or after this time.'),
  until: inclusivePeriodEnd.optional().describe('Only changes at or before this time.'),
  subject_id: reference.optional().describe('Only what was done to this object.'),
});
