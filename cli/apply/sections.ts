// The kinds of objects that purser.yaml describes, in the order in which they are made.

import { z } from 'zod';
import type { Purser } from '../../clients/typescript/src/client.js';
import { policyFields } from '../../src/contracts/schemas/policy.js';
import { createEndpoint, createProduct } from '../../src/contracts/schemas/resource.js';
import { createTeam } from '../../src/contracts/schemas/team.js';
import type { Wallet } from '../../src/contracts/schemas/wallet.js';
import { createWallet } from '../../src/contracts/schemas/wallet.js';
import { createWebhook } from '../../src/contracts/schemas/webhook.js';
import { SetupError } from '../../src/platform/errors.js';
import { parseOrExplain } from '../../src/platform/http/validate.js';
import { jsonSchemaOf, typed } from '../texts.js';
import type { Manifest, Path } from './file.js';

export type Fields = Record<string, unknown>;
export type Stored = Fields & { id: string };

export interface Section {
  noun: string;
  /** The field that holds the name under which the file lists it. */
  nameField: string;
  /** Of one entry with its name. */
  schema: z.ZodType<Fields>;
  list(purser: Purser): AsyncIterable<object>;
  /** Of its collection in the API. */
  path: string;
}

const AS_MANY = { limit: 200 };

async function* allWallets(purser: Purser): AsyncIterable<Wallet> {
  for (const archived of ['false', 'true'] as const) yield* purser.wallets.list({ ...AS_MANY, archived });
}

export const SECTIONS = {
  teams: {
    noun: 'team',
    nameField: 'name',
    schema: createTeam,
    path: '/v1/teams',
    list: (purser) => purser.teams.list(AS_MANY),
  },
  policies: {
    noun: 'policy',
    nameField: 'name',
    schema: policyFields,
    path: '/v1/policies',
    list: (purser) => purser.policies.list(AS_MANY),
  },
  wallets: {
    noun: 'wallet',
    nameField: 'agent_id',
    schema: createWallet.omit({ policy_id: true }).extend({ policy: z.string().nullish() }),
    path: '/v1/wallets',
    list: allWallets,
  },
  webhooks: {
    noun: 'webhook',
    nameField: 'description',
    schema: createWebhook.omit({ agent_id: true, agentId: true }),
    path: '/v1/webhooks',
    list: (purser) => purser.webhooks.list(AS_MANY),
  },
  endpoints: {
    noun: 'endpoint',
    nameField: 'slug',
    schema: createEndpoint,
    path: '/v1/endpoints',
    list: (purser) => purser.endpoints.list(AS_MANY),
  },
  products: {
    noun: 'product',
    nameField: 'slug',
    schema: createProduct,
    path: '/v1/products',
    list: (purser) => purser.products.list(AS_MANY),
  },
} satisfies Record<string, Section>;

export type SectionName = keyof typeof SECTIONS;
export const SECTION_NAMES = Object.keys(SECTIONS) as SectionName[];

/** What the file says of one object. */
export interface Entry {
  section: SectionName;
  name: string;
  /** As a request sends them. */
  given: Fields;
  /** As the API would read them. */
  parsed: Fields;
}

const mapOrNothing = z
  .record(z.string(), z.unknown(), 'must be a map, with "name: value" on each line')
  .nullish();
const OUTLINE = z
  .strictObject(
    Object.fromEntries(
      SECTION_NAMES.map((name) => [
        name,
        z.record(z.string(), mapOrNothing, 'must be a map of names').nullish(),
      ]),
    ),
  )
  .nullable();

/** Throws every mistake that the file alone shows. */
export function entriesOf({ content, problemAt }: Manifest): Entry[] {
  const problems: string[] = [];

  function check<Output>(schema: z.ZodType<Output>, value: unknown, place: Path): Output | undefined {
    const { data, faults } = parseOrExplain(schema, value);
    problems.push(...faults.map(({ path, message }) => problemAt([...place, ...(path as Path)], message)));
    return data;
  }

  const outline = check(OUTLINE, content, []);
  const entries = SECTION_NAMES.flatMap((section) => {
    const { nameField, schema }: Section = SECTIONS[section];
    const shape = jsonSchemaOf(schema);
    return Object.entries(outline?.[section] ?? {}).flatMap(([name, fields]) => {
      if (fields && nameField in fields)
        problems.push(
          problemAt([section, name, nameField], 'is the name that it is listed under; leave it out'),
        );
      const given = { ...(typed(fields ?? {}, shape) as Fields), [nameField]: name };
      const parsed = check(schema, given, [section, name]);
      return parsed ? { section, name, given, parsed } : [];
    });
  });
  refuseAll(problems);
  return entries;
}

export function refuseAll(problems: string[]): void {
  if (problems.length > 0)
    throw new SetupError([...problems.slice(0, 20), 'Nothing was changed.'].join('\n'));
}
