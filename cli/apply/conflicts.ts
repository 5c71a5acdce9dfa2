// What the API would refuse of an entry that is well formed, found before anything is changed.

import { closest } from 'fastest-levenshtein';
import type { NetworkName } from '../../src/contracts/schemas/network.js';
import { NETWORK_TITLES } from '../../src/contracts/schemas/network.js';
import type { Org, WebhookFormatName } from '../../src/contracts/schemas/org.js';
import type { NewResource } from '../../src/contracts/schemas/resource.js';
import type { WalletFields } from '../../src/contracts/schemas/wallet.js';
import type { NewWebhook } from '../../src/contracts/schemas/webhook.js';
import { formats } from '../../src/events/webhooks/formats/index.js';
import { inferFormat, subscribedTypes } from '../../src/events/webhooks/formats/subscription.js';
import { describeError } from '../../src/platform/errors.js';
import type { Path } from './file.js';
import type { Entry, Fields, SectionName, Stored } from './sections.js';

interface Known {
  org: Org;
  existing(section: SectionName, name: string): Stored[];
  /** In the organisation or in the file. */
  names: Record<'teams' | 'policies', string[]>;
}

type Conflict = [field: Path, cause: string];

function unknownName(field: string, name: unknown, known: string[]): Conflict[] {
  if (typeof name !== 'string' || known.includes(name)) return [];
  return [
    [
      [field],
      `there is no ${field} ${JSON.stringify(name)}${known.length > 0 ? `; did you mean "${closest(name, known)}"?` : ''}`,
    ],
  ];
}

function isOff({ balances }: Org, network: NetworkName): boolean {
  return !balances.some((held) => held.network === network);
}

function walletConflicts(
  { parsed }: Entry,
  { org, names, existing }: Known,
  stored: Stored | undefined,
): Conflict[] {
  const { team, policy, refill, ledger } = parsed as WalletFields & { policy?: string | null };
  const conflicts = [
    ...unknownName('team', team, names.teams),
    ...unknownName('policy', policy, names.policies),
  ];
  if (policy && existing('policies', policy).length > 1)
    conflicts.push([['policy'], 'several policies have this name; rename all but one']);
  if (refill?.network && isOff(org, refill.network))
    conflicts.push([['refill', 'network'], 'is not turned on here']);
  if (ledger === 'compact' && isOff(org, 'solana'))
    conflicts.push([['ledger'], 'a compact ledger needs Solana, which is not turned on here']);
  if (stored?.archived_at) conflicts.push([[], 'is archived; bring it back, or take it out of the file']);
  return conflicts;
}

function webhookConflicts({ parsed }: Entry, { org }: Known, stored: Stored | undefined): Conflict[] {
  const { events, format = stored?.format as WebhookFormatName | undefined } = parsed as NewWebhook;
  try {
    subscribedTypes(format ? formats[format] : inferFormat(events, org.default_webhook_format), events);
    return [];
  } catch (error) {
    return [[['events'], describeError(error).replace(/^events: /, '')]];
  }
}

function resourceConflicts({ parsed }: Entry, { org }: Known, stored: Stored | undefined): Conflict[] {
  const { upstream_url, content, pay_to } = parsed as NewResource;
  const off = (Object.keys(pay_to) as NetworkName[]).find((network) => isOff(org, network));
  if (off) return [[['pay_to'], `is on ${NETWORK_TITLES[off]}, which is not turned on here`]];
  const goods = [upstream_url, content].filter(Boolean).length;
  return goods === 1 || (goods === 0 && stored) ? [] : [[[], 'needs either upstream_url or content']];
}

function alertConflicts({ parsed }: Entry, _known: Known, stored: Stored | undefined): Conflict[] {
  const { daily_budget, monthly_budget, expires_at } = { ...stored, ...parsed } as Fields;
  if (
    expires_at instanceof Date &&
    expires_at <= new Date() &&
    expires_at.toISOString() !== stored?.expires_at
  )
    return [[['expires_at'], 'must lie in the future']];
  const hasAlerts = Array.isArray(parsed.budget_thresholds) && parsed.budget_thresholds.length > 0;
  return hasAlerts && !daily_budget && !monthly_budget
    ? [[['budget_thresholds'], 'could never fire without a daily or a monthly budget']]
    : [];
}

const CHECKS: Record<SectionName, typeof walletConflicts> = {
  teams: alertConflicts,
  policies: alertConflicts,
  wallets: walletConflicts,
  webhooks: webhookConflicts,
  endpoints: resourceConflicts,
  products: resourceConflicts,
};

export function conflictsOf(entry: Entry, known: Known): Conflict[] {
  const [stored, ...others] = known.existing(entry.section, entry.name);
  if (others.length > 0) return [[[], `several ${entry.section} have this name; rename all but one`]];
  return CHECKS[entry.section](entry, known, stored);
}
