// `list`, `create` and `update` for wallets, policies, keys and teams. Each field of the API is a flag.

import type { Command } from 'commander';
import type { z } from 'zod';
import { createKey, updateKey } from '../src/contracts/schemas/key.js';
import { policyFields } from '../src/contracts/schemas/policy.js';
import { createTeam, updateTeam } from '../src/contracts/schemas/team.js';
import { createWallet, updateWallet } from '../src/contracts/schemas/wallet.js';

export interface ObjectKind {
  noun: string;
  create: z.ZodObject;
  update: z.ZodObject;
  /** The field that `create` takes as its argument. */
  argument: string;
  /** Paths into an object, for the columns of a list. */
  columns: string[];
}

const KINDS: Record<string, ObjectKind> = {
  wallets: {
    noun: 'wallet',
    create: createWallet,
    update: updateWallet,
    argument: 'agent_id',
    columns: ['id', 'agent_id', 'team', 'status', 'total_balance', 'spend.day.spent', 'spend.month.spent'],
  },
  policies: {
    noun: 'policy',
    create: policyFields,
    update: policyFields,
    argument: 'name',
    columns: ['id', 'name', 'status', 'per_payment_limit', 'daily_budget', 'monthly_budget'],
  },
  keys: {
    noun: 'key',
    create: createKey,
    update: updateKey,
    argument: 'role',
    columns: ['id', 'name', 'role', 'agent_id', 'teams', 'expires_at', 'revoked_at'],
  },
  teams: {
    noun: 'team',
    create: createTeam,
    update: updateTeam,
    argument: 'name',
    columns: ['id', 'name', 'wallet_count', 'daily_budget', 'monthly_budget', 'spend.month.spent'],
  },
};

const VALUES =
  '\nA list is a,b and an object is key=value,key=value. "none" lifts a limit or clears a field.';

function withFields(command: Command, { shape }: z.ZodObject, except?: string): Command {
  for (const name of Object.keys(shape).filter((field) => field !== except))
    command.option(`--${name.replaceAll('_', '-')} <value>`, shape[name].description ?? '');
  return command.option('--json', 'print JSON').addHelpText('after', VALUES);
}

export function addObjectCommands(purser: Command): void {
  const load = (): Promise<typeof import('./commands/objects.js')> => import('./commands/objects.js');
  for (const [plural, kind] of Object.entries(KINDS)) {
    const group = purser.command(plural).description(`list, create and update ${plural}`);
    const path = `/v1/${plural}`;
    group
      .command('list')
      .description(`list all ${plural}, newest first`)
      .option('--json', 'print JSON')
      .action(async (flags) => (await load()).listObjects(path, kind, flags));
    withFields(group.command(`create <${kind.argument.replace('_', '-')}>`), kind.create, kind.argument)
      .description(`create a ${kind.noun}`)
      .action(async (value, flags) =>
        (await load()).saveObject({ method: 'POST', path }, kind, { ...flags, [kind.argument]: value }),
      );
    withFields(group.command(`update <${kind.noun}>`), kind.update)
      .description(`change the given fields of a ${kind.noun}`)
      .action(async (id, flags) =>
        (await load()).saveObject(
          { method: 'PATCH', path: `${path}/${encodeURIComponent(id)}` },
          kind,
          flags,
        ),
      );
  }
}
