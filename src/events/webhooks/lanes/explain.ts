// What workflows show an operator of their deliveries. Anyone with the Temporal UI can read it.

import type { DeliveryStatus } from '../../../contracts/schemas/delivery.js';
import { MAX_BACKLOG_COUNTED } from '../../../contracts/schemas/webhook.js';
import {
  backlogWorkflowId,
  type DeliveryFacts,
  type DeliveryReport,
  degradedWorkflowId,
} from '../../../contracts/workflows/delivery.js';
import { type Queryable, sql } from '../../../platform/db/database.js';
import type { EventServices } from '../../services.js';
import { attemptsOf } from '../attempts.js';
import { type Destination, destinationOf, hostOf, PASSWORD_MASK, type WebhookRow } from '../store.js';

const REPLY_CHARACTERS = 200;
const MAX_REPORTED = 20;

/** A receiver may repeat what it was sent, as a 404 does with the path. */
function withoutSecrets(text: string, { url, headers, secret, previous, older = [] }: Destination): string {
  const { pathname, searchParams, search, username, password } = new URL(url);
  const login = password && Buffer.from(`${unescape(username)}:${unescape(password)}`).toString('base64');
  const parts = [pathname, ...pathname.split('/'), search, ...searchParams.values(), password, login];
  const values = Object.values(headers).flatMap((value) => [value, ...value.split(' ')]);
  return [
    ...parts.flatMap((part) => [part, unescape(part)]),
    ...values,
    secret,
    ...[previous ?? [], older].flat().map((old) => old.secret),
  ]
    .filter((hidden) => hidden.length > 2)
    .sort((one, other) => other.length - one.length)
    .reduce((shown, hidden) => shown.replaceAll(hidden, PASSWORD_MASK), text);
}

export function dashboardLink({ options }: EventServices, path: string): string {
  return `${options.publicUrl?.replace(/\/$/, '') ?? ''}/dashboard/settings/webhooks/${path}`;
}

export async function factsOf(
  services: EventServices,
  db: Queryable,
  deliveryId: string,
): Promise<DeliveryFacts | undefined> {
  const { vault } = services;
  const row = await db.first<{
    destination: string;
    type: string;
    attempts: string | null;
    behind: number;
  }>(sql`
    select w.destination, e.type, d.attempts, (
      select count(*)::int from (
        select from deliveries where webhook_id = d.webhook_id and lane = d.lane and turn > d.turn limit ${MAX_BACKLOG_COUNTED}
      ) later
    ) as behind
    from deliveries d join webhooks w on w.id = d.webhook_id join events e on e.id = d.event_id
    where d.id = ${deliveryId} and w.status <> 'deleted'`);
  if (!row) return undefined;
  const reply = attemptsOf(vault, row.attempts).at(-1)?.response_body ?? '';
  return {
    host: hostOf(vault, row),
    eventType: row.type,
    reply: [...withoutSecrets(reply, destinationOf(vault, row))].slice(0, REPLY_CHARACTERS).join(''),
    behind: row.behind,
    link: dashboardLink(services, `deliveries/${deliveryId}`),
  };
}

interface ReportRow {
  id: string;
  webhook_id: string;
  type: string;
  status: DeliveryStatus;
  failures: number;
  first_id: string | null;
  workflow_id: string | null;
  is_held: boolean | null;
  webhook_status: WebhookRow['status'];
  times_degraded: number;
}

function reportOf(row: ReportRow): DeliveryReport {
  const { webhook_id: webhookId, first_id, status } = row;
  const about = { webhookId, eventType: row.type };
  if (first_id === null) return { ...about, state: status === 'delivered' ? 'sent' : 'skipped' };
  const ofWebhook =
    row.webhook_status === 'degraded'
      ? degradedWorkflowId({ webhookId, outage: row.times_degraded })
      : row.webhook_status === 'active' && !row.is_held && backlogWorkflowId(webhookId);
  const workflowId = row.workflow_id ?? (ofWebhook || undefined);
  if (first_id !== row.id) return { ...about, state: 'queued', behind: first_id, workflowId };
  if (row.failures > 0) return { ...about, state: 'failed', workflowId };
  if (row.webhook_status !== 'active') return { ...about, state: 'paused', workflowId };
  return { ...about, state: row.is_held ? 'sending' : 'queued', workflowId };
}

/** Where the deliveries of some events stand, those that wait first. */
export async function readReports(db: Queryable, eventIds: string[]): Promise<DeliveryReport[]> {
  const rows = await db.rows<ReportRow>(sql`
    select d.id, d.webhook_id, e.type, d.status, d.failures, l.workflow_id, l.lease_until > now() as is_held,
      w.status as webhook_status, w.times_degraded, (
        select id from deliveries where webhook_id = l.webhook_id and lane = l.name and turn is not null order by turn limit 1
      ) as first_id
    from (select * from deliveries where event_id = any(${eventIds}) order by turn nulls last limit ${MAX_REPORTED}) d
    join events e on e.id = d.event_id join webhooks w on w.id = d.webhook_id
    left join lanes l on (l.webhook_id, l.name) = (d.webhook_id, d.lane) and d.turn is not null
    order by d.turn nulls last`);
  return rows.map(reportOf);
}

/** As `readReports`, for a sender that has emptied every lane and so need not look. */
export function reportsOfSent(
  deliveries: Array<Pick<DeliveryReport, 'webhookId' | 'eventType'>>,
): DeliveryReport[] {
  return deliveries.slice(0, MAX_REPORTED).map((delivery) => ({ ...delivery, state: 'sent' }));
}
