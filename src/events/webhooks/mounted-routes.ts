import {
  type DeliveryWithBody,
  delivery,
  deliveryWithBody,
  listDeliveries,
} from '../../contracts/schemas/delivery.js';
import { agentId as agentIdRule, deleted } from '../../contracts/schemas/fields.js';
import { pageOf } from '../../contracts/schemas/list.js';
import type { WebhookFormatName } from '../../contracts/schemas/org.js';
import * as schemas from '../../contracts/schemas/webhook.js';
import type { Queryable } from '../../platform/db/database.js';
import { sql } from '../../platform/db/database.js';
import { headerAgent } from '../../platform/http/agent-header.js';
import type { Editable } from '../../platform/http/edits.js';
import { editableOf } from '../../platform/http/edits.js';
import { publicUrlOf } from '../../platform/http/origin.js';
import { validate } from '../../platform/http/validate.js';
import { type Call, type Route, route } from '../services.js';
import { readDeliveries, readDelivery } from './deliveries.js';
import { registerWebhook } from './register.js';
import { queueTest } from './send-test.js';
import { destinationOf, lockOwnWebhook, readWebhook, readWebhooks } from './store.js';
import { changeWebhook, deleteWebhook } from './update.js';

/** A place where webhooks are managed. */
export interface Mount {
  path: string;
  /** The first half of its routes' names. */
  resource: string;
  /** The format that the path implies. */
  format?: WebhookFormatName;
}

export function change(
  call: Call,
  changes: Parameters<typeof changeWebhook>[3],
): Promise<schemas.UpdatedWebhook> {
  const target = { orgId: call.caller.orgId, id: call.param('id') };
  const apiUrl = publicUrlOf(call.services, call.request);
  return call.commit((tx) => changeWebhook(call.services, tx, target, { ...changes, apiUrl }));
}

async function editable({ services: { vault }, caller, param }: Call, db: Queryable): Promise<Editable> {
  const shown = await readWebhook(vault, db, caller.orgId, param('id'));
  const { url, secret, headers } = destinationOf(
    vault,
    await db.one(sql`select destination from webhooks where id = ${shown.id}`),
  );
  const { agent_id: _, ...fields } = editableOf(shown, schemas.updateWebhook).fields;
  return {
    id: shown.id,
    name: shown.description || new URL(url).host,
    // Nobody has edited a webhook that degrades.
    fields: { ...fields, active: shown.status !== 'disabled' },
    secrets: { secret, headers, password: new URL(url).password },
  };
}

export function sendTest(call: Call<{ type?: string | null }>, id: string): Promise<DeliveryWithBody> {
  const { services, caller, body } = call;
  const agentId = headerAgent(call.request);
  return call.commit(async (tx) => {
    const webhook = await lockOwnWebhook(tx, caller.orgId, id);
    const deliveryId = await queueTest(services, tx, webhook, {
      name: body.type ?? 'ping',
      agentId: agentId ? validate(agentIdRule, agentId, 'X-Agent-Id') : null,
    });
    return readDelivery(services, tx, caller.orgId, deliveryId);
  });
}

/** The routes that every mount has. */
export function mountedRoutes({ path, resource, format }: Mount): Route[] {
  const update = {
    path: `${path}/{id}`,
    summary: 'Change a webhook; fields left out keep their values',
    access: 'admin',
    body: schemas.updateWebhook,
    answer: schemas.updatedWebhook,
    editable,
    handle: (call: Call<schemas.WebhookChanges>) => change(call, call.body),
  } as const;
  return [
    route({
      method: 'post',
      path,
      name: `${resource}.create`,
      summary: format
        ? `Register a webhook, in the ${format} format unless it names another`
        : 'Register a webhook',
      access: 'admin',
      body: format ? schemas.createHostedWebhook : schemas.createWebhook,
      answer: schemas.webhookWithSecret,
      handle: ({ services, caller, body, request, commit }) =>
        commit((tx) =>
          registerWebhook(services, tx, caller.orgId, {
            ...body,
            format: body.format ?? format,
            apiUrl: publicUrlOf(services, request),
          }),
        ),
    }),
    route({
      method: 'get',
      path,
      name: `${resource}.list`,
      summary: 'List webhooks',
      access: 'admin',
      query: schemas.listWebhooks,
      answer: pageOf(schemas.webhook),
      handle: ({ services, caller, query }) => readWebhooks(services, caller.orgId, query),
    }),
    route({
      method: 'get',
      path: `${path}/{id}`,
      name: `${resource}.get`,
      summary: 'Get a webhook',
      access: 'admin',
      answer: schemas.webhook,
      editable,
      handle: ({ services, caller, param }) =>
        readWebhook(services.vault, services.db, caller.orgId, param('id')),
    }),
    route({ ...update, method: 'patch', name: `${resource}.update` }),
    route({ ...update, method: 'put', name: `${resource}.put` }),
    route({
      method: 'delete',
      path: `${path}/{id}`,
      name: `${resource}.delete`,
      summary: 'Delete a webhook and its deliveries',
      access: 'admin',
      answer: deleted,
      editable,
      handle: ({ services, caller, param, commit }) =>
        commit((tx) => deleteWebhook(services, tx, caller.orgId, param('id'))),
    }),
    route({
      method: 'post',
      path: `${path}/{id}/test`,
      name: `${resource}.test`,
      summary: 'Send a test event',
      access: 'admin',
      body: schemas.testWebhook,
      answer: deliveryWithBody,
      handle: (call) => sendTest(call, call.param('id')),
    }),
    route({
      method: 'get',
      path: `${path}/{id}/deliveries`,
      name: `${resource}.deliveries`,
      summary: "List a webhook's deliveries with their attempts",
      access: 'admin',
      query: listDeliveries,
      answer: pageOf(delivery),
      handle: ({ services, caller, param, query }) =>
        readDeliveries(services, caller.orgId, query, param('id')),
    }),
  ];
}
