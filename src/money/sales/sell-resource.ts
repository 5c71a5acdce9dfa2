import express, { type Request, type RequestHandler, type Response } from 'express';
import { sql, type Transaction } from '../../platform/db/database.js';
import { ApiError, notFound } from '../../platform/errors.js';
import { MAX_BODY_BYTES } from '../../platform/http/json-body.js';
import type { Services } from '../services.js';
import type { Checkout } from './checkout.js';
import type { Goods, Order } from './order.js';
import { requestedUrlOf } from './origin.js';
import { findBySlug, payeesOf, type ResourceRow, type Source } from './resources/store.js';
import { callUpstream } from './upstream.js';
import { upstreamUrl } from './upstream-url.js';

/** What strangers sell shares its origin with the dashboard, so a browser must never run it. */
const SANDBOX = "sandbox; default-src 'none'; frame-ancestors 'none'";

const rawBody = express.raw({ type: () => true, limit: MAX_BODY_BYTES });

function readBody(request: Request, response: Response): Promise<Buffer> {
  return new Promise((resolve, reject) =>
    rawBody(request, response, (error) => (error ? reject(error) : resolve(request.body ?? Buffer.of()))),
  );
}

function outOfCredits({ slug }: ResourceRow): ApiError {
  const message = `The endpoint "${slug}" has no call credits left. Its owner has to top it up.`;
  return new ApiError(503, 'out_of_credits', message);
}

/** An outside agent's endpoint spends one credit on a sale. */
function creditUse(resource: ResourceRow): Pick<Order, 'check' | 'reserve'> {
  if (resource.credits === null) return {};
  return {
    async check() {
      if (resource.credits === 0n) throw outOfCredits(resource);
    },
    async reserve(tx: Transaction) {
      const taken = await tx.run(
        sql`update resources set credits = credits - 1 where id = ${resource.id} and credits > 0`,
      );
      if (!taken) throw outOfCredits(resource);
    },
  };
}

/** The content is read before settlement too, so that deleting the resource cannot empty a paid sale. */
function producer(
  services: Services,
  resource: ResourceRow,
  request: Request,
  body: Buffer,
): Order['produce'] {
  const { db, vault, outbound } = services;
  if (resource.upstream_url === null) {
    return async (): Promise<Goods> => {
      const row = await db.first<{ content: string; content_type: string }>(
        sql`select content, content_type from resources where id = ${resource.id} and content is not null`,
      );
      if (!row) throw notFound(resource.kind, resource.slug);
      return { status: 200, headers: { 'content-type': row.content_type }, body: vault.open(row.content) };
    };
  }
  const subPath = request.path.replace(/^\/[^/]*\/[^/]*/, '');
  const query = /\?(.*)/s.exec(request.originalUrl)?.[1] ?? '';
  const url = upstreamUrl(vault.openText(resource.upstream_url), subPath, query);
  const key = resource.api_key && { 'X-API-Key': vault.openText(resource.api_key) };
  return ({ id, payer }) => {
    const headers = { 'Purser-Sale-Id': id, 'Purser-Payer': payer, ...key };
    return callUpstream(outbound, { url, request, body, headers, saleId: id });
  };
}

/** Serves every method and sub-path of `/e/{slug}` or `/p/{slug}`. */
export function sellResource(services: Services, checkout: Checkout, source: Source): RequestHandler {
  return async (request, response) => {
    response.set({ 'Content-Security-Policy': SANDBOX, 'X-Content-Type-Options': 'nosniff' });
    const slug = String(request.params.slug);
    const resource = await findBySlug(services.db, source, slug);
    if (!resource?.active) throw notFound(source, slug);

    const { id, org_id, price } = resource;
    const description = resource.description ?? resource.name ?? slug;
    const body = await readBody(request, response);
    const credits = resource.credits === null ? 0n : -1n;
    const purchase = await checkout(request, response, {
      offer: {
        scope: id,
        url: requestedUrlOf(services, request),
        description,
        price,
        payTo: payeesOf(resource),
      },
      entry: { org_id, source, source_id: id, source_slug: slug, hosting: null, credits },
      body,
      ...creditUse(resource),
      produce: producer(services, resource, request, body),
    });
    if (!purchase?.goods) return;
    const { goods } = purchase;
    response.status(goods.status).setHeaders(new Map(Object.entries(goods.headers)));
    response.end(goods.body);
  };
}
