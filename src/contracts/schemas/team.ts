import { z } from 'zod';
import { sharedBudgetFields, sharedBudgets } from './budget.js';
import { addressingName, identity, reference } from './fields.js';

const MAX_TEAMS_NAMED = 100;

export const team = z
  .object({
    ...identity,
    name: z.string(),
    ...sharedBudgets,
    wallet_count: z.int().describe('How many wallets it has that are not archived.'),
  })
  .meta({ id: 'Team' });
export type Team = z.output<typeof team>;

export const createTeam = z.strictObject({
  name: addressingName('team', 'team').meta({
    description: 'Unique in the organisation, at most 64 bytes.',
    examples: ['research'],
  }),
  ...sharedBudgetFields,
});

export const updateTeam = createTeam.partial();
export type TeamFields = z.output<typeof updateTeam>;

/** What confines a member or a key. */
export const teamList = z
  .array(reference)
  .min(1, 'must name at least one team; send null for all')
  .max(MAX_TEAMS_NAMED, `must name at most ${MAX_TEAMS_NAMED} teams`)
  .nullish()
  .describe('For a viewer or an approver: the teams whose wallets alone it sees and decides. Null for all.');

export const teamNames = z
  .array(z.string())
  .nullable()
  .describe('The teams that it is confined to. Null for all.');
