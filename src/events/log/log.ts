import { encodeTime } from 'ulid';
import type { PurserEvent } from '../../contracts/schemas/event.js';
import type { EventType } from '../../contracts/schemas/event-data.js';
import type { Page, PageQuery } from '../../contracts/schemas/list.js';
import { empty, type Sql, sql } from '../../platform/db/database.js';
import { andAmong, andEqual, readPage } from '../../platform/db/page.js';
import { notFound } from '../../platform/errors.js';
import type { EventServices } from '../services.js';

export interface EventRow {
  id: string;
  type: EventType;
  agent_id: string | null;
  wallet_id: string | null;
  sequence: bigint | number;
  test: boolean;
  data: string;
  created_at: Date | string;
}

export interface EventFilter {
  orgId: string;
  agentId?: string | undefined;
  /** Only the events of these wallets. */
  walletIds?: string[] | null;
  type?: EventType | undefined;
  /** Those test events too that were triggered for the whole organisation. */
  hasTests?: boolean;
}

export function presentEvent({ vault, networks }: EventServices, row: EventRow): PurserEvent {
  const data = JSON.parse(vault.openText(row.data));

  return {
    id: row.id,
    type: row.type,
    created_at: new Date(row.created_at).toISOString(),
    agent_id: row.agent_id,
    wallet_id: row.wallet_id,
    sequence: Number(row.sequence),
    chain: (networks.find(data.network) ?? networks.default).caip2,
    test: row.test,
    data,
  } as PurserEvent;
}

/** Sorts below the id of every event of that millisecond or later, and above all earlier ones. */
export function firstIdAt(milliseconds: number, prefix = 'evt'): string {
  return `${prefix}_${encodeTime(milliseconds, 10)}`;
}

/** Conditions on `column`, an id with that prefix, for a span of time that includes both its ends. */
export function andBetween(column: Sql, since?: Date | null, until?: Date | null, prefix?: string): Sql {
  const from = since ? sql`and ${column} > ${firstIdAt(since.getTime(), prefix)}` : empty;
  const to = until ? sql`and ${column} < ${firstIdAt(until.getTime() + 1, prefix)}` : empty;
  return sql`${from} ${to}`;
}

/** Test events stay out of the log. */
export function selectEvents({ orgId, agentId, walletIds = null, type, hasTests }: EventFilter): Sql {
  const isShown = hasTests ? sql`(not test or subject_id = org_id)` : sql`not test`;
  return sql`
    select * from events
    where org_id = ${orgId} and ${isShown} ${andEqual('agent_id', agentId)} ${andAmong('wallet_id', walletIds)} ${andEqual('type', type)}`;
}

export function readEvents(
  services: EventServices,
  filter: EventFilter,
  query: PageQuery & { since?: Date; until?: Date },
): Promise<Page<PurserEvent>> {
  return readPage(services.db, {
    select: sql`${selectEvents(filter)} ${andBetween(sql`id`, query.since, query.until)}`,
    query,
    present: (row: EventRow) => presentEvent(services, row),
  });
}

export async function readEvent(
  services: EventServices,
  filter: EventFilter,
  id: string,
): Promise<PurserEvent> {
  const row = await services.db.first<EventRow>(sql`
    select * from events where id = ${id} and org_id = ${filter.orgId} ${andEqual('agent_id', filter.agentId)}
    ${andAmong('wallet_id', filter.walletIds ?? null)}`);
  if (!row) throw notFound('event', id);
  return presentEvent(services, row);
}
