import { z } from 'zod';
import { deleted, identity, timeText } from './fields.js';
import { apiKey } from './key.js';
import { teamList, teamNames } from './team.js';

const memberRole = z.enum(['admin', 'approver', 'viewer']).describe('As the roles of keys.');

export const email = z
  .string()
  .trim()
  .toLowerCase()
  .max(254, 'must be at most 254 characters long')
  .regex(/^[^\s@<>,;\p{C}]+@[^\s@<>,;\p{C}]+$/u, 'must be one email address, such as "ana@example.com"')
  .meta({
    description: 'The address that the identity provider has verified. Case does not count.',
    examples: ['ana@example.com'],
  });

export const member = z
  .object({
    ...identity,
    email: z.string().describe('In lower case.'),
    role: memberRole,
    teams: teamNames,
    last_sign_in_at: timeText.nullable().describe('Null before the first.'),
  })
  .meta({ id: 'Member' });
export type Member = z.output<typeof member>;

export const createMember = z.strictObject({ email, role: memberRole, teams: teamList });
export const updateMember = createMember.omit({ email: true }).partial();

export const removedMember = deleted
  .extend({
    keys: z
      .array(apiKey)
      .describe('The keys that the member made and that still work. Revoke those that must not.'),
  })
  .meta({ id: 'RemovedMember' });
export type RemovedMember = z.output<typeof removedMember>;

const organisation = z.object({ id: z.string(), name: z.string() });

export const signInState = z.object({
  has_provider: z.boolean().describe('Whether people can sign in with OpenID Connect.'),
  problem: z.string().nullable().describe("Why the cookie's session has ended, if it has."),
  session: z
    .object({
      id: z.string().describe('Sent as the header Purser-Session.'),
      role: memberRole,
      email: z.string().nullable().describe('Set for a member.'),
      key_id: z.string().nullable().describe('Set for a key.'),
      teams: teamNames,
      organisation: organisation.describe('The organisation that it acts for.'),
      others: z.array(organisation).describe('The other organisations of which the person is a member.'),
    })
    .nullable()
    .describe('Null if nobody is signed in.'),
});
export type SignInState = z.output<typeof signInState>;
