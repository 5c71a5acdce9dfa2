import type { Page, PageQuery } from '../../contracts/schemas/list.js';
import type { WebhookFormatName } from '../../contracts/schemas/org.js';
import { MAX_BACKLOG_COUNTED, type Webhook, type WebhookStatus } from '../../contracts/schemas/webhook.js';
import { clock } from '../../platform/clock.js';
import { empty, type Queryable, sql, type Transaction } from '../../platform/db/database.js';
import { andEqual, readPage } from '../../platform/db/page.js';
import { notFound } from '../../platform/errors.js';
import type { Vault } from '../../platform/secrets.js';
import type { EventServices } from '../services.js';
import { attemptsOf, FAILING_ATTEMPTS, healthOf } from './attempts.js';
import { formats } from './formats/index.js';
import type { Pace } from './lanes/pace.js';

export interface WebhookRow {
  id: string;
  org_id: string;
  version: number;
  status: WebhookStatus | 'deleted';
  description: string | null;
  destination: string;
  format: WebhookFormatName;
  events: string[];
  types: string[];
  agent_ids: string[] | null;
  max_concurrency: number | null;
  rate_limit: number | null;
  is_failing: boolean;
  times_failing: number;
  pace: Pace | null;
  signature_prefix: boolean;
  retry_schedule: number[] | null;
  timeout_seconds: number | null;
  auto_resume: boolean | null;
  times_degraded: number;
  degraded_reason: string | null;
  gone: boolean;
  created_at: Date;
}

/** The part of a webhook that is stored sealed. */
export interface Destination {
  url: string;
  headers: Record<string, string>;
  secret: string;
  /** Where its owner reaches Purser, for a format that links to the dashboard. */
  apiUrl?: string;
  /** The secret that was replaced last. It is apart from the others because 1.1.0 reads only this one. */
  previous?: ReplacedSecret;
  /** Those replaced before it, newest first. */
  older?: ReplacedSecret[];
}

export interface ReplacedSecret {
  secret: string;
  /** Until when it signs too, in milliseconds since 1970. */
  until: number;
}

/** The replaced secrets that still sign, newest first. */
export function overlappingSecrets({ previous, older = [] }: Destination, now: number): ReplacedSecret[] {
  return (previous ? [previous, ...older] : older).filter(({ until }) => until > now);
}

export function destinationOf(vault: Vault, webhook: Pick<WebhookRow, 'destination'>): Destination {
  return JSON.parse(vault.openText(webhook.destination));
}

/** Empty once the webhook is deleted. */
export function hostOf(vault: Vault, webhook: Pick<WebhookRow, 'destination'>): string {
  const { url } = destinationOf(vault, webhook);
  return url ? new URL(url).hostname : '';
}

/** What the field and the column `agent_id` say of a list of agents. */
export function onlyAgentOf({ agent_ids }: Pick<WebhookRow, 'agent_ids'>): string | null {
  return (agent_ids?.length === 1 && agent_ids[0]) || null;
}

export const PASSWORD_MASK = '***';

export function maskPassword(text: string): string {
  const url = new URL(text);
  if (!url.password) return text;
  url.password = PASSWORD_MASK;
  return url.href;
}

type ShownRow = WebhookRow & {
  status: WebhookStatus;
  backlog: number;
  failing: string | null;
  oldest_waiting_at: Date | null;
};

const selectShown = sql`
  select w.*, (
    select count(*)::int from (
      select from deliveries where webhook_id = w.id and turn is not null limit ${MAX_BACKLOG_COUNTED}
    ) waiting
  ) as backlog, ${FAILING_ATTEMPTS} as failing, (
    select min(head.created_at) from lanes l, lateral (
      select created_at from deliveries where webhook_id = l.webhook_id and lane = l.name and turn is not null order by turn limit 1
    ) head where l.webhook_id = w.id and l.due_at is not null
  ) as oldest_waiting_at
  from webhooks w where status <> 'deleted'`;

function present(vault: Vault, row: ShownRow): Webhook {
  const { url, headers } = destinationOf(vault, row);
  const format = formats[row.format];
  const heldUntil = row.pace?.heldUntil ?? 0;
  return {
    id: row.id,
    webhook_id: row.id,
    url: maskPassword(url),
    description: row.description,
    format: row.format,
    events: row.events,
    agent_id: onlyAgentOf(row),
    agent_ids: row.agent_ids,
    status: row.status,
    active: row.status === 'active',
    degraded_reason: row.degraded_reason,
    health: {
      ...healthOf(attemptsOf(vault, row.failing), row.degraded_reason),
      waiting: row.backlog,
      oldest_waiting_at: row.oldest_waiting_at?.toISOString() ?? null,
      held_until: heldUntil > clock.now() ? new Date(heldUntil).toISOString() : null,
    },
    backlog: row.backlog,
    signature_prefix: row.signature_prefix,
    header_names: Object.keys(headers),
    retry_schedule: row.retry_schedule ?? format.waits,
    timeout_seconds: row.timeout_seconds ?? format.timeoutSeconds,
    auto_resume: row.auto_resume ?? format.autoResume,
    max_concurrency: row.max_concurrency,
    rate_limit: row.rate_limit,
    created_at: row.created_at.toISOString(),
  };
}

export async function readWebhook(vault: Vault, db: Queryable, orgId: string, id: string): Promise<Webhook> {
  const row = await db.first<ShownRow>(sql`${selectShown} and id = ${id} and org_id = ${orgId}`);
  if (!row) throw notFound('webhook', id);
  return present(vault, row);
}

export function readWebhooks(
  { db, vault }: EventServices,
  orgId: string,
  query: PageQuery & { status?: WebhookStatus; agent_id?: string },
): Promise<Page<Webhook>> {
  const ofAgent = query.agent_id === undefined ? empty : sql`and ${query.agent_id} = any(agent_ids)`;
  const filters = sql`${andEqual('status', query.status)} ${ofAgent}`;
  return readPage(db, {
    select: sql`${selectShown} and org_id = ${orgId} ${filters}`,
    query,
    present: (row: ShownRow) => present(vault, row),
  });
}

/** Whatever changes a webhook or its queues locks it first, then its lanes, then their deliveries. */
export function lockWebhook(tx: Transaction, id: string): Promise<WebhookRow | undefined> {
  return tx.first(sql`select * from webhooks where id = ${id} and status <> 'deleted' for no key update`);
}

export async function lockOwnWebhook(tx: Transaction, orgId: string, id: string): Promise<WebhookRow> {
  const webhook = await tx.first<WebhookRow>(sql`
    select * from webhooks where id = ${id} and org_id = ${orgId} and status <> 'deleted' for no key update`);
  if (!webhook) throw notFound('webhook', id);
  return webhook;
}
