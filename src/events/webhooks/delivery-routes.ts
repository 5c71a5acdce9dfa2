import {
  type DeliveryWithBody,
  delivery,
  deliveryWithBody,
  type EventWithDeliveries,
  eventWithDeliveries,
  listDeliveries,
} from '../../contracts/schemas/delivery.js';
import { triggerEvent } from '../../contracts/schemas/event.js';
import { pageOf } from '../../contracts/schemas/list.js';
import { type Queryable, sql } from '../../platform/db/database.js';
import { notFound } from '../../platform/errors.js';
import { type Call, type Route, route } from '../services.js';
import { readDeliveries, readDelivery, readWithDeliveries } from './deliveries.js';
import { lockDelivery, retryDelivery, skipDelivery } from './requeue.js';
import { triggerTest } from './send-test.js';

function act(
  { services, caller, param, commit }: Call,
  action: typeof retryDelivery,
): Promise<DeliveryWithBody> {
  return commit(async (tx) => {
    const locked = await lockDelivery(tx, param('id'));
    if (locked?.webhook.org_id !== caller.orgId) throw notFound('delivery', param('id'));
    await action(services, tx, locked);
    return readDelivery(services, tx, caller.orgId, locked.id);
  });
}

async function withDeliveries(
  { services, caller }: Call,
  db: Queryable,
  id: string,
): Promise<EventWithDeliveries> {
  const [found] = await readWithDeliveries(services, db, caller, sql`id = ${id}`);
  if (!found) throw notFound('event', id);
  return found;
}

export const deliveryRoutes: Route[] = [
  route({
    method: 'post',
    path: '/v1/events/trigger',
    name: 'events.trigger',
    summary: 'Send a test event to every webhook that subscribes to its type',
    access: 'admin',
    body: triggerEvent,
    answer: eventWithDeliveries,
    handle: (call) =>
      call.commit(async (tx) => {
        const test = { orgId: call.caller.orgId, type: call.body.type, agentId: call.body.agent_id ?? null };
        return withDeliveries(call, tx, await triggerTest(call.services, tx, test));
      }),
  }),
  route({
    method: 'get',
    path: '/v1/events/{id}/deliveries',
    name: 'events.deliveries',
    summary: 'Get an event with its deliveries',
    access: 'admin',
    scoped: true,
    answer: eventWithDeliveries,
    handle: (call) => withDeliveries(call, call.services.db, call.param('id')),
  }),
  route({
    method: 'get',
    path: '/v1/deliveries',
    name: 'deliveries.list',
    summary: 'List the deliveries of all webhooks',
    access: 'admin',
    query: listDeliveries,
    answer: pageOf(delivery),
    handle: ({ services, caller, query }) => readDeliveries(services, caller.orgId, query),
  }),
  route({
    method: 'get',
    path: '/v1/deliveries/{id}',
    name: 'deliveries.get',
    summary: 'Get a delivery with the body that was sent',
    access: 'admin',
    answer: deliveryWithBody,
    handle: ({ services, caller, param }) => readDelivery(services, services.db, caller.orgId, param('id')),
  }),
  route({
    method: 'post',
    path: '/v1/deliveries/{id}/retry',
    name: 'deliveries.retry',
    summary: 'Try a delivery now, or send a finished one again',
    access: 'admin',
    answer: deliveryWithBody,
    handle: (call) => act(call, retryDelivery),
  }),
  route({
    method: 'post',
    path: '/v1/deliveries/{id}/skip',
    name: 'deliveries.skip',
    summary: 'Give up on a delivery, so that those behind it go on',
    access: 'admin',
    answer: deliveryWithBody,
    handle: (call) => act(call, skipDelivery),
  }),
];
