import { inWords } from '../../text/words.js';

export type ReportRow = Record<string, unknown> & { amount: string; count: number };

export const GROUPS = {
  spend: ['team', 'agent', 'domain', 'payee', 'network', 'day', 'month'],
  sales: ['source', 'route', 'payer', 'network', 'day', 'month'],
} as const;

export function groupName(group: string): string {
  return /^metadata\[(.*)\]$/.exec(group)?.[1] ?? (group === 'source' ? 'Sold' : inWords(group));
}

/** What a list must be filtered by to show a group's value. Undefined if it cannot be. */
function filtersOf(group: string, value: string): Record<string, string> | undefined {
  if (group === 'day') return { since: value, until: value };
  if (group === 'month') {
    const [year = 0, month = 0] = value.split('-').map(Number);
    return { since: `${value}-01`, until: new Date(Date.UTC(year, month, 0)).toISOString().slice(0, 10) };
  }
  if (group.startsWith('metadata[')) return { metadata: `${groupName(group)}=${value}` };
  const name = { domain: 'payee', source: '', route: '' }[group] ?? group;
  return name ? { [name]: value } : undefined;
}

/** The list of what a row adds up, if a list can show just that. `around` has the page's own filters. */
export function listOfRow(
  kind: keyof typeof GROUPS,
  groups: string[],
  row: ReportRow,
  around: Record<string, string>,
): string | undefined {
  const filters = groups.map((group) =>
    typeof row[group] === 'string' ? filtersOf(group, row[group]) : undefined,
  );
  if (filters.includes(undefined)) return undefined;
  return `${kind === 'spend' ? '/payments' : '/selling'}?${new URLSearchParams(Object.assign({ status: 'settled' }, around, ...filters))}`;
}
