import { z } from 'zod';
import { isId } from '../../contracts/ids.js';
import { listEvents, purserEvent, streamEvents } from '../../contracts/schemas/event.js';
import type { EventType } from '../../contracts/schemas/event-data.js';
import { pageOf } from '../../contracts/schemas/list.js';
import { sql } from '../../platform/db/database.js';
import { forbidden } from '../../platform/errors.js';
import { type Call, type Route, route } from '../services.js';
import { type EventFilter, readEvent, readEvents } from './log.js';
import { streamEventsTo } from './stream.js';

/** Keeps to the caller's scope. An agent's is found by name, which its test events have too. As everywhere, a wallet id may stand for its agent. */
async function filterOf(
  { services, caller: { orgId, wallet, walletIds } }: Call,
  { agent_id: wanted, type }: { agent_id?: string; type?: EventType },
): Promise<EventFilter> {
  if (wallet) {
    if (wanted !== undefined && wanted !== wallet.agent_id && wanted !== wallet.id) {
      throw forbidden("An agent key can read only its own wallet's events.");
    }
    return { orgId, agentId: wallet.agent_id, type };
  }
  if (wanted === undefined || !isId('wal', wanted)) return { orgId, agentId: wanted, walletIds, type };
  const named = await services.db.first<{ agent_id: string }>(sql`
    select agent_id from wallets where id = ${wanted} and org_id = ${orgId}`);
  return { orgId, agentId: named?.agent_id ?? wanted, walletIds, type };
}

export const eventRoutes: Route[] = [
  route({
    method: 'get',
    path: '/v1/events',
    name: 'events.list',
    summary: 'List events',
    access: 'agent',
    query: listEvents,
    answer: pageOf(purserEvent),
    handle: async (call) => readEvents(call.services, await filterOf(call, call.query), call.query),
  }),
  route({
    method: 'get',
    path: '/v1/events/stream',
    name: 'events.stream',
    summary: 'Follow events as they happen, or from Last-Event-ID',
    access: 'agent',
    query: streamEvents,
    answer: z.void(),
    streams: ['text/event-stream'],
    async handle(call) {
      const { services, caller, query, request, response, signal } = call;
      const lastEventId = request.get('last-event-id') || query.last_event_id;
      const filter = { ...(await filterOf(call, query)), hasTests: query.include_tests === 'true' };
      await streamEventsTo(services, { caller, filter, lastEventId, response, signal });
    },
  }),
  route({
    method: 'get',
    path: '/v1/events/{id}',
    name: 'events.get',
    summary: 'Get an event',
    access: 'agent',
    answer: purserEvent,
    handle: async (call) => readEvent(call.services, await filterOf(call, {}), call.param('id')),
  }),
];
