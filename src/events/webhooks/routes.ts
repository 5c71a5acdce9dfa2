import { z } from 'zod';
import { deliveryWithBody } from '../../contracts/schemas/delivery.js';
import * as schemas from '../../contracts/schemas/webhook.js';
import { sql } from '../../platform/db/database.js';
import { ApiError } from '../../platform/errors.js';
import { type Route, route } from '../services.js';
import { deliveryRoutes } from './delivery-routes.js';
import { type Format, formats, newSecret } from './formats/index.js';
import { catalogueOf, typesNamed } from './formats/subscription.js';
import { change, type Mount, mountedRoutes, sendTest } from './mounted-routes.js';
import { replayEvents } from './replay.js';
import { lockOwnWebhook } from './store.js';
import { changeWebhook } from './update.js';

const MOUNTS: Mount[] = [
  { path: '/v1/webhooks', resource: 'webhooks' },
  { path: '/api/webhooks', resource: 'x402layerWebhooks', format: 'x402layer' },
  { path: '/api/v1/webhooks', resource: 'agentwallexWebhooks', format: 'agentwallex' },
];

function presentFormat(format: Format): schemas.WebhookFormat {
  return {
    name: format.name,
    events: catalogueOf(format).map((name) => ({ name, types: typesNamed(format, name) })),
    retry_schedule: format.waits,
    timeout_seconds: format.timeoutSeconds,
    auto_resume: format.autoResume,
    optional_prefix: format.optionalPrefix ?? null,
    rotation_overlap_seconds: format.rotationOverlapSeconds ?? 0,
  };
}

const ownRoutes: Route[] = [
  route({
    method: 'get',
    path: '/v1/webhooks/formats',
    name: 'webhooks.formats',
    summary: 'List the formats with their events and defaults',
    access: 'admin',
    answer: z.object({ data: z.array(schemas.webhookFormat) }),
    handle: async () => ({ data: Object.values(formats).map(presentFormat) }),
  }),
  route({
    method: 'post',
    path: '/v1/webhooks/test',
    name: 'webhooks.testById',
    summary: 'Send a test event to the webhook that the body names',
    access: 'admin',
    body: schemas.testWebhookById,
    answer: deliveryWithBody,
    handle: (call) => sendTest(call, call.body.webhookId),
  }),
  route({
    method: 'post',
    path: '/v1/webhooks/{id}/resume',
    name: 'webhooks.resume',
    summary: 'Resume a webhook, and try all that waits for it now',
    access: 'admin',
    answer: schemas.webhook,
    handle: (call) => change(call, { active: true, isResumed: true }),
  }),
  route({
    method: 'post',
    path: '/v1/webhooks/{id}/rotate-secret',
    name: 'webhooks.rotateSecret',
    summary: "Replace a webhook's secret",
    access: 'admin',
    body: schemas.rotateSecret,
    answer: schemas.webhookWithSecret,
    handle: ({ services, caller, param, body, commit }) =>
      commit(async (tx) => {
        const secret = body.secret ?? newSecret();
        const webhook = await changeWebhook(
          services,
          tx,
          { orgId: caller.orgId, id: param('id') },
          { ...body, secret },
        );
        return { ...webhook, signing_secret: secret };
      }),
  }),
  route({
    method: 'post',
    path: '/v1/webhooks/{id}/replay',
    name: 'webhooks.replay',
    summary: 'Send the events of a span of time again',
    access: 'admin',
    body: schemas.replayWebhook,
    answer: schemas.replay,
    handle: ({ services, caller, param, body, commit }) =>
      commit(async (tx) =>
        replayEvents(services, tx, await lockOwnWebhook(tx, caller.orgId, param('id')), body),
      ),
  }),
];

/** Refuses an organisation whose webhooks the operator has switched off. */
function requiringWebhooks(guarded: Route): Route {
  return {
    ...guarded,
    secret: { urlField: 'url' },
    async handle(call) {
      const org = await call.services.db.one<{ webhooks_enabled: boolean }>(sql`
        select webhooks_enabled from organisations where id = ${call.caller.orgId}`);
      if (org.webhooks_enabled) return guarded.handle(call);
      throw new ApiError(
        403,
        'webhooks_not_enabled',
        "This organisation's plan has no webhooks. Ask the operator.",
      );
    },
  };
}

// Fixed paths come before those with an id, which would match them too.
export const webhookRoutes: Route[] = [...ownRoutes, ...MOUNTS.flatMap(mountedRoutes), ...deliveryRoutes].map(
  requiringWebhooks,
);
