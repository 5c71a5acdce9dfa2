import type { z } from 'zod';
import {
  type Delivery,
  type DeliveryStatus,
  type DeliveryWithBody,
  deliveryStatus,
  type EventWithDeliveries,
  type listDeliveries,
} from '../../contracts/schemas/delivery.js';
import type { EventType } from '../../contracts/schemas/event-data.js';
import type { Page } from '../../contracts/schemas/list.js';
import type { WebhookFormatName } from '../../contracts/schemas/org.js';
import { empty, join, type Queryable, type Sql, sql } from '../../platform/db/database.js';
import { andAmong, andEqual, readPage } from '../../platform/db/page.js';
import { notFound } from '../../platform/errors.js';
import type { Caller } from '../../platform/http/route.js';
import type { Vault } from '../../platform/secrets.js';
import { andBetween, type EventRow, presentEvent } from '../log/log.js';
import type { EventServices } from '../services.js';
import { attemptsOf } from './attempts.js';
import { formats, renderBody } from './formats/index.js';
import { maySend } from './lanes/wake.js';
import type { WebhookRow } from './store.js';
import { destinationOf } from './store.js';

const MAX_DELIVERIES_SHOWN = 500;

interface DeliveryRow {
  id: string;
  webhook_id: string;
  event_id: string;
  event_type: EventType;
  agent_id: string | null;
  test: boolean;
  status: DeliveryStatus;
  body: string | null;
  body_format: WebhookFormatName | null;
  attempts: string | null;
  attempt_count: number;
  next_attempt_at: Date | null;
  workflow_id: string | null;
  created_at: Date;
}

/** A waiting delivery is tried no earlier than its lane, and waits for the lane's workflow. */
function selectFrom(deliveries: Sql, orgId: string): Sql {
  return sql`
    select d.id, d.webhook_id, d.event_id, e.type as event_type, e.agent_id, e.test, d.status, d.body, d.body_format, d.attempts,
      d.attempt_count, d.created_at, coalesce(l.workflow_id, d.workflow_id) as workflow_id,
      case when ${maySend} then l.due_at end as next_attempt_at
    from ${deliveries} d
    join webhooks w on w.id = d.webhook_id
    join events e on e.id = d.event_id
    left join lanes l on (l.webhook_id, l.name) = (d.webhook_id, d.lane) and d.turn is not null
    where w.org_id = ${orgId} and w.status <> 'deleted'`;
}

function present(vault: Vault, { body: _body, body_format: _format, ...row }: DeliveryRow): Delivery {
  return {
    ...row,
    attempts: attemptsOf(vault, row.attempts),
    next_attempt_at: row.next_attempt_at?.toISOString() ?? null,
    created_at: row.created_at.toISOString(),
  };
}

/** Null before the first attempt. */
async function sentBody(
  services: EventServices,
  db: Queryable,
  { body, body_format, event_id, webhook_id }: DeliveryRow,
): Promise<string | null> {
  if (body) return services.vault.openText(body);
  const event = body_format && (await db.first<EventRow>(sql`select * from events where id = ${event_id}`));
  if (!event) return null;
  const webhook = await db.one<WebhookRow>(sql`select destination from webhooks where id = ${webhook_id}`);
  return renderBody(
    formats[body_format],
    presentEvent(services, event),
    destinationOf(services.vault, webhook).apiUrl,
  ).toString();
}

export async function readDelivery(
  services: EventServices,
  db: Queryable,
  orgId: string,
  id: string,
): Promise<DeliveryWithBody> {
  const row = await db.first<DeliveryRow>(sql`${selectFrom(sql`deliveries`, orgId)} and d.id = ${id}`);
  if (!row) throw notFound('delivery', id);
  return { ...present(services.vault, row), body: await sentBody(services, db, row) };
}

type DeliveryQuery = z.output<typeof listDeliveries>;

/** A page's worth of each webhook and status. One index then serves every list, and each index slows every delivery. */
function candidates(
  webhookIds: string[],
  { status, retrying, event_id, agent_id, since, until, cursor, limit }: DeliveryQuery,
): Sql {
  const filters = sql`${andEqual('lane', agent_id && `agent:${agent_id}`)} ${andBetween(sql`id`, since, until, 'dlv')}
    ${cursor === undefined ? empty : sql`and id < ${cursor}`}`;
  if (retrying)
    return sql`(
      select * from deliveries where webhook_id = any(${webhookIds}) and failures > 0 and turn is not null
      ${andEqual('event_id', event_id)} ${andEqual('status', status)} ${filters})`;
  if (event_id !== undefined)
    return sql`(
      select * from deliveries where event_id = ${event_id} and webhook_id = any(${webhookIds}) ${andEqual('status', status)} ${filters})`;
  // With a plain `=`, Postgres may walk the primary key instead, past every other webhook's deliveries.
  const parts = (status ? [status] : deliveryStatus.options).map(
    (each) => sql`(
      select * from deliveries where webhook_id = wanted.hook and status = any(${[each]}) ${filters}
      order by status desc, id desc limit ${limit + 1})`,
  );
  return sql`(
    select parts.* from unnest(${webhookIds}::id[]) wanted (hook), lateral (${join(parts, ' union all ')}) parts
    order by id desc limit ${limit + 1})`;
}

/** Of one webhook, or of all of the organisation's. */
export async function readDeliveries(
  { db, vault }: EventServices,
  orgId: string,
  query: DeliveryQuery,
  webhookId?: string,
): Promise<Page<Delivery>> {
  const webhooks = await db.rows<{ id: string }>(sql`
    select id from webhooks where org_id = ${orgId} and status <> 'deleted' ${andEqual('id', webhookId)}`);
  if (webhookId !== undefined && webhooks.length === 0) throw notFound('webhook', webhookId);
  return readPage(db, {
    select: selectFrom(
      candidates(
        webhooks.map(({ id }) => id),
        query,
      ),
      orgId,
    ),
    id: 'd.id',
    query,
    present: (row: DeliveryRow) => present(vault, row),
  });
}

/** The events that a condition picks, oldest first, each with its deliveries. Those are the organisation's, so a scope has none. */
export async function readWithDeliveries(
  services: EventServices,
  db: Queryable,
  { orgId, walletIds }: Pick<Caller, 'orgId' | 'walletIds'>,
  condition: Sql,
  isWanted: (event: EventWithDeliveries['event']) => boolean = () => true,
): Promise<EventWithDeliveries[]> {
  const stored = await db.rows<EventRow>(
    sql`select * from events where ${condition} and org_id = ${orgId} ${andAmong('wallet_id', walletIds)} order by id`,
  );
  const events = stored.map((row) => presentEvent(services, row)).filter(isWanted);
  const rows = await db.rows<DeliveryRow>(sql`
    ${selectFrom(sql`deliveries`, orgId)} and d.event_id = any(${walletIds ? [] : events.map(({ id }) => id)}) order by d.id limit ${MAX_DELIVERIES_SHOWN}`);
  return events.map((event) => ({
    event,
    deliveries: rows
      .filter(({ event_id }) => event_id === event.id)
      .map((row) => present(services.vault, row)),
  }));
}

/** How a delivery ended, for its workflow's label. */
export async function readOutcome(db: Queryable, id: string): Promise<DeliveryStatus | 'deleted'> {
  const row = await db.first<{ status: DeliveryStatus }>(sql`
    select d.status from deliveries d join webhooks w on w.id = d.webhook_id
    where d.id = ${id} and w.status <> 'deleted'`);
  return row?.status ?? 'deleted';
}
