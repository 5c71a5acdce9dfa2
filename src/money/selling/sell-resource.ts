import type { Request, RequestHandler, Response } from 'express';
import { clock } from '../../platform/clock.js';
import { sql, type Transaction } from '../../platform/db/database.js';
import { ApiError, notFound } from '../../platform/errors.js';
import { SANDBOX } from '../../platform/http/foreign-reply.js';
import { readBody } from '../../platform/http/read-body.js';
import type { Offer } from '../../protocols/selling.js';
import type { Services } from '../services.js';
import type { TakePayment } from './checkout.js';
import type { Goods, Order } from './order.js';
import { publicUrlOf, requestedUrlOf } from './origin.js';
import { type Purchase, replyGone } from './replies.js';
import { findBySlug, payeesOf, type ResourceRow, type Source } from './resources/store.js';
import type { SaleRow } from './store.js';
import { createStreams, type SaleStream } from './streams.js';
import { callUpstream, STREAM_LIMITS } from './upstream.js';
import { upstreamUrl } from './upstream-url.js';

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
async function readContent({ db, vault }: Services, resource: ResourceRow): Promise<Goods> {
  const row = await db.first<{ content: string; content_type: string }>(
    sql`select content, content_type from resources where id = ${resource.id} and content is not null`,
  );
  if (!row) throw notFound(resource.kind, resource.slug);
  return { status: 200, headers: { 'content-type': row.content_type }, body: vault.open(row.content) };
}

function producer(
  services: Services,
  resource: ResourceRow,
  request: Request,
  body: Buffer,
  stream: SaleStream,
): Order['produce'] {
  const { vault, outbound } = services;
  if (resource.upstream_url === null) return () => readContent(services, resource);
  const [, root = '', subPath = ''] = /^(\/[^/]*\/[^/]*)(.*)/s.exec(request.path) ?? [];
  const query = /\?(.*)/s.exec(request.originalUrl)?.[1] ?? '';
  const soldUrl = vault.openText(resource.upstream_url);
  const front = {
    soldUrl,
    url: upstreamUrl(soldUrl, subPath, query),
    publicUrl: publicUrlOf(services, request) + root,
  };
  const key = resource.api_key && { 'X-API-Key': vault.openText(resource.api_key) };
  return ({ id, payer }) => {
    const headers = { 'Purser-Sale-Id': id, 'Purser-Payer': payer, ...key };
    const call = { ...front, request, body, headers, saleId: id };
    return resource.stream ? stream.open(call) : callUpstream(outbound, call);
  };
}

function offerOf(services: Services, resource: ResourceRow, request: Request): Offer {
  const { id, name, description, slug, price, content_type } = resource;
  return {
    scope: id,
    url: requestedUrlOf(services, request),
    name: name || undefined,
    description: description ?? name ?? slug,
    mimeType: content_type ?? undefined,
    listing: description
      ? { method: request.method, requestType: request.get('content-type') ?? '' }
      : undefined,
    price,
    payTo: payeesOf(resource),
  };
}

/** For a request that repeats one whose stream has not ended, or whose process died before it did. */
function streamUnfinished(sale: SaleRow): ApiError {
  if (clock.now() - sale.created_at.getTime() > STREAM_LIMITS.totalMs) return replyGone(sale);
  const message =
    'This was paid for, and its stream has not ended. Do not pay again: repeat this request later.';
  return new ApiError(504, 'stream_pending', message, { sale_id: sale.id }, { 'Retry-After': '5' });
}

/** Sends a purchase's head, and its body unless that is still to come. Returns whether it is. */
function sendGoods(response: Response, { sale, goods }: Purchase, stream: SaleStream): boolean {
  if (!goods) throw replyGone(sale);
  if (goods.isStreaming && !stream.isOpen()) throw streamUnfinished(sale);
  response.status(goods.status).setHeaders(new Map(Object.entries(goods.headers)));
  // nginx would otherwise hold a stream back.
  if (goods.isStreaming) response.set('X-Accel-Buffering', 'no').flushHeaders();
  else response.end(goods.body);
  return goods.isStreaming ?? false;
}

/** Returns the handler of every method and sub-path of `/e/{slug}` or `/p/{slug}`. */
export function resourceSeller(
  services: Services,
  checkout: TakePayment,
): (source: Source) => RequestHandler {
  const newStream = createStreams(services);
  return (source) => async (request, response) => {
    response.set(SANDBOX);
    const slug = String(request.params.slug);
    const resource = await findBySlug(services.db, source, slug);
    if (!resource?.active) throw notFound(source, slug);

    const { id, org_id } = resource;
    const body = await readBody(request, response);
    const credits = resource.credits === null ? 0n : -1n;
    const stream = newStream();
    let isStreaming = false;
    try {
      const purchase = await checkout(request, response, {
        offer: offerOf(services, resource, request),
        entry: { org_id, source, source_id: id, source_slug: slug, hosting: null, credits },
        body,
        ...creditUse(resource),
        produce: producer(services, resource, request, body, stream),
      });
      isStreaming = purchase !== undefined && sendGoods(response, purchase, stream);
    } finally {
      void stream.finish(isStreaming ? response : undefined);
    }
  };
}
