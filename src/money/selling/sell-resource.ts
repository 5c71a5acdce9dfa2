import type { Request, RequestHandler, Response } from 'express';
import { MAX_URL_LENGTH } from '../../contracts/schemas/fields.js';
import { DEFAULT_UPSTREAM_SECONDS } from '../../contracts/workflows/sale.js';
import { clock } from '../../platform/clock.js';
import { sql, type Transaction } from '../../platform/db/database.js';
import { ApiError, invalid, notFound } from '../../platform/errors.js';
import { SANDBOX } from '../../platform/http/foreign-reply.js';
import { isBehindProxy, publicUrlOf, requestedUrlOf } from '../../platform/http/origin.js';
import { readBody } from '../../platform/http/read-body.js';
import type { Offer } from '../../protocols/selling.js';
import type { SaleRow } from '../../store/sales.js';
import type { Services } from '../services.js';
import type { TakePayment } from './checkout.js';
import { passFree } from './free-routes.js';
import type { Goods, Order } from './order.js';
import type { PriceRoute } from './pricing.js';
import { routeFor, soldMethod } from './pricing.js';
import { awaitStreamEnd, type Purchase, replyGone, sendHead } from './replies.js';
import { withUpstreamBody } from './request-body.js';
import {
  findBySlug,
  offeredPayees,
  type ResourceRow,
  routesOf,
  type Source,
  upstreamHeadersOf,
} from './resources/store.js';
import { outlastingProxy } from './slow-replies.js';
import { createStreams, type SaleStream } from './streams.js';
import type { UpstreamCall } from './upstream.js';
import { callUpstream, STREAM_LIMITS, UpstreamRefusal } from './upstream.js';
import { upstreamUrl } from './upstream-url.js';

const STREAM_WAIT_MS = 45_000;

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

/** One request for a resource. */
interface Asked {
  resource: ResourceRow;
  request: Request;
  /** The path up to and with the slug, and the rest as it was written. */
  root: string;
  subPath: string;
  route: PriceRoute & { price: bigint };
}

function upstreamCall(
  services: Services,
  { resource, request, root, subPath }: Asked,
  sealedUrl: string,
  body: Buffer,
): UpstreamCall {
  const { vault } = services;
  const soldUrl = vault.openText(sealedUrl);
  return {
    soldUrl,
    url: upstreamUrl(soldUrl, subPath, /\?(.*)/s.exec(request.originalUrl)?.[1] ?? ''),
    publicUrl: publicUrlOf(services, request) + root,
    request,
    body,
    resource,
    headers: resource.api_key ? { 'X-API-Key': vault.openText(resource.api_key) } : {},
    sellerHeaders: upstreamHeadersOf(vault, resource),
    isBehindProxy: isBehindProxy(services, request),
  };
}

function producer(
  services: Services,
  resource: ResourceRow,
  call: UpstreamCall | undefined,
  stream: SaleStream,
): Order['produce'] {
  if (!call) return () => readContent(services, resource);
  return ({ id, payer }) => {
    const paid = {
      ...call,
      headers: { 'Purser-Sale-Id': id, 'Purser-Payer': payer, ...call.headers },
      saleId: id,
    };
    return resource.stream ? stream.open(paid) : callUpstream(services.outbound, paid);
  };
}

function offerOf(services: Services, { resource, request, subPath, route }: Asked): Offer {
  const { id, name, description, slug, content_type, listed } = resource;
  const method = soldMethod(routesOf(resource), request.method, subPath || '/');
  return {
    scope: id,
    url: requestedUrlOf(services, request),
    name: name || undefined,
    description: description ?? name ?? slug,
    mimeType: content_type ?? undefined,
    listing: description || listed ? { method, requestType: request.get('content-type') ?? '' } : undefined,
    price: route.price,
    payTo: offeredPayees(resource),
    workSeconds: resource.timeout_seconds,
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
  sendHead(response, goods);
  if (!goods.isStreaming) response.end(goods.body);
  return goods.isStreaming ?? false;
}

async function findAsked({ db }: Services, source: Source, request: Request): Promise<Asked> {
  const slug = String(request.params.slug);
  const resource = await findBySlug(db, source, slug);
  if (!resource?.active) throw notFound(source, slug);
  const [, root = '', subPath = ''] = /^(\/[^/]*\/[^/]*)(.*)/s.exec(request.path) ?? [];
  if (subPath.length > MAX_URL_LENGTH)
    throw invalid('path', `must be at most ${MAX_URL_LENGTH} characters long with its query`);
  if (resource.routes && '_method' in request.query)
    throw invalid('_method', 'is not passed on; use the method itself');
  const { price, ...route } = routeFor(routesOf(resource), resource.price, request.method, subPath || '/');
  if (price === null) throw notFound('route', `${request.method} ${subPath}`);
  return { resource, request, root, subPath, route: { ...route, price } };
}

/** Returns the handler of every method and sub-path of `/e/{slug}` or `/p/{slug}`. */
export function resourceSeller(
  services: Services,
  checkout: TakePayment,
): (source: Source) => RequestHandler {
  const newStream = createStreams(services);

  async function sell(source: Source, asked: Asked, response: Response, body: Buffer): Promise<void> {
    const { resource, request, subPath, route } = asked;
    const call = resource.upstream_url
      ? upstreamCall(services, asked, resource.upstream_url, body)
      : undefined;
    if (call && route.price === 0n) return passFree(services, call, response);

    const stream = newStream();
    const isSlow = resource.timeout_seconds > DEFAULT_UPSTREAM_SECONDS && isBehindProxy(services, request);
    const order: Order = {
      offer: offerOf(services, asked),
      entry: {
        org_id: resource.org_id,
        source,
        source_id: resource.id,
        source_slug: resource.slug,
        hosting: null,
        credits: resource.credits === null ? 0n : -1n,
        method: request.method,
        path: subPath || '/',
        route: `${route.method} ${route.path}`,
      },
      body,
      ...creditUse(resource),
      produce: producer(services, resource, call, stream),
      async awaitReply(sale) {
        if (
          isSlow &&
          resource.stream &&
          !stream.isOpen() &&
          !(await awaitStreamEnd(services, sale.id, STREAM_WAIT_MS))
        )
          throw streamUnfinished(sale);
      },
    };

    async function takePayment(): Promise<void> {
      let isStreaming = false;
      try {
        const purchase = await checkout(request, response, order);
        isStreaming = purchase !== undefined && sendGoods(response, purchase, stream);
      } finally {
        void stream.finish(isStreaming ? response : undefined);
      }
    }
    return isSlow ? outlastingProxy(response, takePayment) : takePayment();
  }

  return (source) => async (request, response) => {
    response.set(SANDBOX);
    const asked = await findAsked(services, source, request);
    const work = (body: Buffer): Promise<void> => sell(source, asked, response, body);
    try {
      await (asked.resource.upstream_url
        ? withUpstreamBody(request, response, work)
        : work(await readBody(request, response)));
    } catch (error) {
      if (!(error instanceof UpstreamRefusal)) throw error;
      sendHead(response, error.goods).end(error.goods.body);
    }
  };
}
