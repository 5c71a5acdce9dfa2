import { once } from 'node:events';
import type { Response } from 'express';
import { isId } from '../../contracts/ids.js';
import { type Queryable, sql } from '../../platform/db/database.js';
import { ApiError, invalid } from '../../platform/errors.js';
import type { Caller } from '../../platform/http/route.js';
import { quota } from '../../platform/quota.js';
import type { EventServices } from '../services.js';
import { awaitWriters, eventsKey, lastPosition } from './horizon.js';
import { type EventFilter, type EventRow, presentEvent, selectEvents } from './log.js';

/** For one key, in one API process. */
const MAX_STREAMS = 20;
const BATCH = 200;
/** Proxies close a connection that stays silent. */
const KEEP_ALIVE_MS = 15_000;

const withinStreams = quota(MAX_STREAMS, () => {
  const message = `This key already has ${MAX_STREAMS} event streams open. Close one first.`;
  return new ApiError(429, 'too_many_streams', message, {}, { 'Retry-After': '5' });
});

interface Stream {
  caller: Caller;
  filter: EventFilter;
  lastEventId: string | undefined;
  response: Response;
  signal: AbortSignal;
}

/** Where the client left off. If retention has removed that event, it goes on with the next that is kept. */
async function startPosition(db: Queryable, { filter: { orgId }, lastEventId }: Stream): Promise<bigint> {
  if (lastEventId === undefined) return lastPosition(db, orgId);
  if (!isId('evt', lastEventId)) throw invalid('Last-Event-ID', 'must be the id of an event');
  const next = await db.first<{ id: string; position: bigint }>(sql`
    select id, position from events where org_id = ${orgId} and id >= ${lastEventId} order by id limit 1`);
  if (!next) return lastPosition(db, orgId);
  return next.id === lastEventId ? next.position : next.position - 1n;
}

async function write({ response, signal }: Stream, text: string): Promise<void> {
  if (!response.write(text)) await once(response, 'drain', { signal });
}

/** Writes the events after position `from`, up to and with `to`. */
async function writeEvents(services: EventServices, stream: Stream, from: bigint, to: bigint): Promise<void> {
  for (let cursor = from; cursor < to && !stream.signal.aborted; ) {
    const rows = await services.db.rows<EventRow & { position: bigint }>(sql`
      ${selectEvents(stream.filter)} and position > ${cursor} and position <= ${to}
      order by position limit ${BATCH}`);
    const messages = rows.map((row) => {
      return `id: ${row.id}\nevent: ${row.type}\ndata: ${JSON.stringify(presentEvent(services, row))}\n\n`;
    });
    await write(stream, messages.join(''));
    cursor = rows[BATCH - 1]?.position ?? to;
  }
}

async function follow(services: EventServices, stream: Stream): Promise<void> {
  const { db, changes } = services;
  const { filter, response, signal } = stream;
  let cursor = await startPosition(db, stream);
  response.set({
    'Content-Type': 'text/event-stream',
    'Cache-Control': 'no-store',
    'X-Accel-Buffering': 'no',
  });
  let keepAliveAt = 0;
  while (!signal.aborted) {
    if (performance.now() >= keepAliveAt) {
      await write(stream, ': open\n\n');
      keepAliveAt = performance.now() + KEEP_ALIVE_MS;
    }
    const [horizon, caller] = await changes.waitFor(eventsKey(filter.orgId), {
      read: async () => [await lastPosition(db, filter.orgId), await stream.caller.again()] as const,
      until: ([position, still]) => position > cursor || !still,
      timeoutMs: keepAliveAt - performance.now(),
      signal,
    });
    if (!caller) return;
    if (!caller.wallet) filter.walletIds = caller.walletIds;
    if (horizon <= cursor) continue;
    await awaitWriters(db, filter.orgId, signal);
    await writeEvents(services, stream, cursor, horizon);
    cursor = horizon;
  }
}

/** Server-sent events, until the client goes, its key, membership or session ends, or the server shuts down. */
export async function streamEventsTo(services: EventServices, stream: Stream): Promise<void> {
  const { caller, response, signal } = stream;
  await withinStreams(caller.keyId, 1, () =>
    follow(services, stream).catch((error) => {
      if (!signal.aborted) throw error;
    }),
  );
  // A client that has stopped reading would never take the end, and would hold up a shutdown.
  if (response.writableNeedDrain) response.destroy();
  else response.end();
}
