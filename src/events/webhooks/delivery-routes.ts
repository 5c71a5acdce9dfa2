import { type DeliveryWithBody, deliveryWithBody } from '../../contracts/schemas/webhook.js';
import { notFound } from '../../platform/errors.js';
import { type Call, type Route, route } from '../services.js';
import { readDelivery } from './deliveries.js';
import { lockDelivery, retryDelivery, skipDelivery } from './requeue.js';

function act(
  { services, caller, param, commit }: Call,
  action: typeof retryDelivery,
): Promise<DeliveryWithBody> {
  return commit(async (tx) => {
    const delivery = await lockDelivery(tx, param('id'));
    if (delivery?.webhook.org_id !== caller.orgId) throw notFound('delivery', param('id'));
    await action(services, tx, delivery);
    return readDelivery(services.vault, tx, caller.orgId, delivery.id);
  });
}

export const deliveryRoutes: Route[] = [
  route({
    method: 'get',
    path: '/v1/deliveries/{id}',
    name: 'deliveries.get',
    summary: 'Get a delivery with the body that was sent',
    access: 'admin',
    answer: deliveryWithBody,
    handle: ({ services, caller, param }) =>
      readDelivery(services.vault, services.db, caller.orgId, param('id')),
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
