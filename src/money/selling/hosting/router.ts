import { timingSafeEqual } from 'node:crypto';
import { type Request, type Response, Router } from 'express';
import { formatAmount } from '../../../contracts/amount.js';
import {
  createHostedEndpoint,
  type HostedEndpoint,
  hostedEndpoint,
  topUp,
} from '../../../contracts/schemas/hosting.js';
import { sql } from '../../../platform/db/database.js';
import { ApiError, invalid, notFound } from '../../../platform/errors.js';
import { publicUrlOf, requestedUrlOf } from '../../../platform/http/origin.js';
import { readJson } from '../../../platform/http/read-body.js';
import { validate } from '../../../platform/http/validate.js';
import { sha256 } from '../../../platform/sha256.js';
import { presentedKey } from '../../orgs/authenticate.js';
import type { Services } from '../../services.js';
import type { TakePayment } from '../checkout.js';
import { findBySlug, presentResource, type ResourceRow, selectResources } from '../resources/store.js';
import { creationOrder, type Hosting, type HostingOrder, topUpOrder } from './orders.js';

const PATH = '/agent/endpoints';

function isSameKey(one: string, other: string): boolean {
  return timingSafeEqual(sha256(one), sha256(other));
}

/** The slug is in the path, or in the query, where x402layer's scripts put it. */
async function ownEndpoint({ db, vault }: Services, request: Request): Promise<ResourceRow> {
  const slug = request.params.slug ?? request.query.slug;
  if (typeof slug !== 'string') throw invalid('slug', `is required, as in ${PATH}/{slug}`);
  const endpoint = await findBySlug(db, 'endpoint', slug);
  if (!endpoint?.api_key) throw notFound('hosted endpoint', slug);
  if (!isSameKey(presentedKey(request) ?? '', vault.openText(endpoint.api_key))) {
    throw new ApiError(401, 'unauthorized', 'Send the api_key of this endpoint as "X-API-Key: <key>".');
  }
  return endpoint;
}

/** Lets an agent with no account pay to have an endpoint hosted. */
export function hostingRouter(services: Services, hosting: Hosting, checkout: TakePayment): Router {
  const { db, vault } = services;

  function present(request: Request, row: ResourceRow): HostedEndpoint {
    const resource = presentResource(vault, publicUrlOf(services, request), row);
    return hostedEndpoint.parse({
      ...resource,
      gateway_url: resource.url,
      credits: resource.credits ?? 0,
      credit_price: formatAmount(hosting.creditPrice),
    });
  }

  async function sell(
    request: Request,
    response: Response,
    order: HostingOrder,
    extras: (endpoint: ResourceRow) => object,
  ): Promise<void> {
    const offer = { ...order.offer, url: requestedUrlOf(services, request) };
    const purchase = await checkout(request, response, { ...order, offer, body: request.body });
    if (!purchase) return;
    const { id, source_id, source_slug } = purchase.sale;
    const endpoint = await db.first<ResourceRow>(sql`${selectResources('endpoint')} and id = ${source_id}`);
    if (!endpoint) throw notFound('hosted endpoint', source_slug);
    response.json({ ...present(request, endpoint), ...extras(endpoint), sale_id: id });
  }

  const router = Router();
  router.post(PATH, async (request, response) => {
    const wanted = validate(createHostedEndpoint, await readJson(request, response), 'body');
    const order = await creationOrder(services, hosting, wanted);
    await sell(request, response, order, ({ api_key }) => ({ api_key: api_key && vault.openText(api_key) }));
  });
  router.put(`${PATH}{/:slug}`, async (request, response) => {
    const endpoint = await ownEndpoint(services, request);
    const { topup_amount } = validate(topUp, await readJson(request, response), 'body');
    const order = await topUpOrder(services, hosting, endpoint, topup_amount);
    await sell(request, response, order, () => ({ credits_added: Number(order.entry.credits) }));
  });
  router.get(`${PATH}{/:slug}`, async (request, response) => {
    response.json(present(request, await ownEndpoint(services, request)));
  });
  return router;
}
