// A message for Slack's incoming webhooks. `mrkdwn` makes links and mentions, so whatever a user wrote is `plain_text`.

import { subjectPath } from '../../../contracts/pages.js';
import type { PurserEvent } from '../../../contracts/schemas/event.js';
import type { EventType } from '../../../contracts/schemas/event-data.js';
import type { NetworkName } from '../../../contracts/schemas/network.js';
import { NETWORK_TITLES } from '../../../contracts/schemas/network.js';
import type { Format } from './format.js';
import { standard } from './standard.js';

/** Block Kit's limits for a section, and for one of its fields. */
const MAX_LENGTH = { text: 3000, field: 2000 };

const TITLES: Partial<Record<EventType, string>> = {
  'approval.requested': 'A spend waits for approval',
  'budget.threshold': 'A daily budget is running low',
  'budget.alert': 'A budget is running low',
  'wallet.low_balance': 'A wallet is low',
  'wallet.refill_failed': 'A wallet could not be refilled',
  'org.deposit_confirmed': 'USDC arrived in the treasury',
  'org.withdrawn': 'USDC was withdrawn from the treasury',
  ping: 'This webhook works',
};

function titleOf({ type, test }: PurserEvent): string {
  const title = TITLES[type] ?? type.charAt(0).toUpperCase() + type.slice(1).replace(/[._]/g, ' ');
  return test ? `Test: ${title}` : title;
}

function plain(text: string, maxLength: number): object {
  const shown =
    text.length > maxLength ? `${text.slice(0, maxLength - 1).replace(/[\ud800-\udbff]$/, '')}…` : text;
  return { type: 'plain_text', text: shown, emoji: false };
}

type Fact = [label: string, value: unknown];

/** The short facts, of which a section takes ten, and the long ones. An event has only some of them. */
function factsOf(event: PurserEvent): Record<'short' | 'long', Fact[]> {
  const data: Record<string, unknown> = event.data;
  const inUsdc = (amount: unknown): unknown => amount && `${amount} USDC`;
  const messageOf = (cause: unknown): unknown => (cause as { message?: string } | null)?.message;
  return {
    short: [
      ['Agent', event.agent_id],
      [data.scope === 'team' ? 'Team' : 'Name', data.name ?? data.source_slug ?? data.host],
      ['Amount', inUsdc(data.amount)],
      ['Refunded', event.type === 'sale.refunded' && inUsdc(event.data.refund.amount)],
      ['To', data.to_agent_id ?? data.to],
      ['Network', data.network && NETWORK_TITLES[data.network as NetworkName]],
      ['Balance', inUsdc(data.total_balance ?? data.balance)],
      [
        'Spent',
        data.threshold_pct &&
          `${data.spent ?? data.current_spend} of ${data.budget ?? data.daily_budget} USDC this ${data.period ?? 'day'}`,
      ],
      ['Threshold', data.threshold_pct && `${data.threshold_pct}%`],
    ],
    long: [
      ['URL', data.endpoint],
      ['Memo', data.memo ?? data.description],
      ['Reason', messageOf(data.violation) ?? messageOf(data.failure) ?? data.dispute_reason ?? data.reason],
    ],
  };
}

function envelope(event: PurserEvent, _name: string, apiUrl?: string): object {
  const lines = (facts: Fact[]): string[] =>
    facts.flatMap(([label, value]) => (value ? `${label}: ${value}` : []));
  const { short, long } = factsOf(event);
  const fields = lines(short).map((line) => plain(line, MAX_LENGTH.field));
  const page = subjectPath(event) ?? `/events/${event.id}`;
  const link =
    apiUrl && `<${`${apiUrl}/dashboard${page}`.replace(/[<>|&]/g, encodeURIComponent)}|Open in Purser>`;
  return {
    // It is read as `mrkdwn`, and so holds only our own words.
    text: titleOf(event),
    blocks: [
      { type: 'header', text: plain(titleOf(event), 150) },
      ...(fields.length > 0 ? [{ type: 'section', fields }] : []),
      ...lines(long).map((line) => ({ type: 'section', text: plain(line, MAX_LENGTH.text) })),
      ...(link ? [{ type: 'section', text: { type: 'mrkdwn', text: link, verbatim: true } }] : []),
    ],
    unfurl_links: false,
  };
}

/** It is signed as the standard format is, for whoever puts a relay in between. */
export const slack: Format = {
  ...standard,
  name: 'slack',
  envelope,
  hasLinks: true,
  finalStatuses: { 400: 'skip', 403: 'degrade', 404: 'degrade' },
  rateLimit: 1,
};
