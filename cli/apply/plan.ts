// What it takes to bring an organisation to its file. Nothing here changes anything.

import { isDeepStrictEqual } from 'node:util';
import type { Purser } from '../../clients/typescript/src/client.js';
import { formatAmount, least, usdc } from '../../src/contracts/amount.js';
import { NETWORK_TITLES } from '../../src/contracts/schemas/network.js';
import type { Org } from '../../src/contracts/schemas/org.js';
import type { Wallet, WalletFields } from '../../src/contracts/schemas/wallet.js';
import { maskPassword } from '../../src/events/webhooks/store.js';
import { printable } from '../terminal.js';
import { conflictsOf } from './conflicts.js';
import type { Manifest } from './file.js';
import type { Entry, Fields, Section, SectionName, Stored } from './sections.js';
import { refuseAll, SECTION_NAMES, SECTIONS } from './sections.js';

/** The API never shows these, so they are compared by what it does show, if anything. */
const UNSHOWN: Record<string, (value: never, stored: Stored, entry: Entry) => boolean> = {
  secret: () => true,
  content_encoding: () => true,
  content: (text: string, { content_bytes }, { parsed }) =>
    Buffer.byteLength(text, parsed.content_encoding as BufferEncoding) === content_bytes,
  headers: (headers: object | null, { header_names }) =>
    isDeepStrictEqual(Object.keys(headers ?? {}), header_names),
  upstream_headers: (headers: object | null, { upstream_header_names }) =>
    isDeepStrictEqual(Object.keys(headers ?? {}), upstream_header_names),
};

export interface Step extends Entry {
  /** Undefined if it is to be created. */
  stored: Stored | undefined;
  /** The fields to send. */
  fields: string[];
}

export interface Plan {
  steps: Step[];
  /** The policies that exist, by name. */
  policyIds: Map<string, string>;
  /** A line for each refill that the steps set off. */
  refills: string[];
}

/** A parsed value as the API shows it. */
function shown(value: unknown): unknown {
  return JSON.parse(
    JSON.stringify(value, (_name, member) => (typeof member === 'bigint' ? formatAmount(member) : member)),
  );
}

/** A field's wanted and stored values, in the same shape. */
function comparable(
  field: string,
  { parsed }: Entry,
  stored: Stored,
  { org, policyIds }: { org: Org; policyIds: Plan['policyIds'] },
): [unknown, unknown] {
  const wanted = shown(parsed[field]);
  const current = stored[field];
  if (field === 'policy') return [wanted && (policyIds.get(String(wanted)) ?? wanted), stored.policy_id];
  if (field === 'pay_to')
    return [Object.values(wanted as object).sort(), [...(stored.pay_to_addresses as string[])].sort()];
  if (field === 'refill')
    return [wanted && { ...wanted, network: (wanted as Fields).network ?? org.default_network }, current];
  if (field === 'routes')
    return [((wanted ?? []) as object[]).map((route) => ({ method: '*', ...route })), current];
  if (field === 'metadata') return [wanted ?? {}, current];
  if (field === 'events' || field === 'agent_ids')
    return [wanted && [...new Set(wanted as string[])], current];
  if (field === 'url') return [maskPassword(String(wanted)), current];
  // Null stands for a default, which the API shows as its value.
  if (wanted === null && ['retry_schedule', 'timeout_seconds', 'auto_resume', 'format'].includes(field))
    return [current, current];
  // A webhook that has degraded is for a person to resume.
  return [wanted, field === 'active' && stored.status === 'degraded' ? true : current];
}

async function readStored(purser: Purser, section: SectionName): Promise<Map<string, Stored[]>> {
  const { list, nameField }: Section = SECTIONS[section];
  const byName = new Map<string, Stored[]>();
  for await (const object of list(purser) as AsyncIterable<Stored>) {
    const name = String(object[nameField]);
    byName.set(name, [...(byName.get(name) ?? []), object]);
  }
  return byName;
}

function refillOf({ name, parsed, stored, fields }: Step, org: Org): string | undefined {
  const terms = fields.includes('refill') ? (parsed.refill as WalletFields['refill']) : undefined;
  if (!terms || stored?.status === 'frozen') return undefined;
  const network = terms.network ?? org.default_network;
  const held = (stored as Wallet | undefined)?.balances.find((one) => one.network === network);
  const balance = held ? usdc(held.available) + usdc(held.reserved) : 0n;
  const amount = least(terms.to - balance, terms.daily_limit);
  return balance < terms.below
    ? `${name}: up to ${formatAmount(amount)} USDC on ${NETWORK_TITLES[network]}`
    : undefined;
}

/** With `resend`, what cannot be compared is sent again. Throws every mistake that the organisation's state shows. */
export async function planFor(
  purser: Purser,
  manifest: Manifest,
  entries: Entry[],
  resend: boolean,
): Promise<Plan> {
  const wanted = SECTION_NAMES.filter(
    (name) => ['teams', 'policies'].includes(name) || entries.some(({ section }) => section === name),
  );
  const [org, ...lists] = await Promise.all([
    purser.org.get(),
    ...wanted.map((name) => readStored(purser, name)),
  ]);
  const existing = (section: SectionName, name: string): Stored[] =>
    lists[wanted.indexOf(section)]?.get(name) ?? [];
  const namesOf = (section: SectionName): string[] => [
    ...(lists[wanted.indexOf(section)]?.keys() ?? []),
    ...entries.flatMap((entry) => (entry.section === section ? entry.name : [])),
  ];
  const policyIds = new Map(
    namesOf('policies').flatMap((name) => existing('policies', name).map(({ id }) => [name, id] as const)),
  );
  const known = { org, existing, names: { teams: namesOf('teams'), policies: namesOf('policies') } };
  refuseAll(
    entries.flatMap((entry) =>
      conflictsOf(entry, known).map(([field, cause]) =>
        manifest.problemAt([entry.section, entry.name, ...field], cause),
      ),
    ),
  );

  const steps = entries.flatMap((entry): Step[] => {
    const [stored] = existing(entry.section, entry.name);
    const isChanged = (field: string): boolean => {
      if (!stored) return true;
      const isSame = UNSHOWN[field];
      return isSame
        ? resend || !isSame(entry.parsed[field] as never, stored, entry)
        : !isDeepStrictEqual(...comparable(field, entry, stored, { org, policyIds }));
    };
    const changed = Object.keys(entry.given).filter(isChanged);
    // New content would otherwise get the default type.
    const withContent = changed.includes('content')
      ? Object.keys(entry.given).filter((field) => field.startsWith('content_'))
      : [];
    return changed.length > 0
      ? [{ ...entry, stored, fields: [...new Set([...changed, ...withContent])] }]
      : [];
  });
  const hasLedgers = org.balances.some(({ network }) => network === 'solana');
  for (const step of steps.filter(
    ({ section, stored, given }) => section === 'wallets' && !stored && !given.ledger && hasLedgers,
  )) {
    step.given = { ...step.given, ledger: 'compact' };
    step.fields.push('ledger');
  }
  return { steps, policyIds, refills: steps.flatMap((step) => refillOf(step, org) ?? []) };
}

/** The names of fields alone, since any value may have come from a variable. */
export function describeStep({ section, name, stored, fields }: Step): string {
  const { noun, nameField } = SECTIONS[section];
  const named = fields.filter((field) => field !== nameField).join(', ');
  return printable(`${stored ? '~' : '+'} ${noun} ${name}${named && `: ${named}`}`);
}
