// What is on sale and listed, as the indexes of paid APIs read it: an operation with a 402 and `x-payment-info`.

import type { PriceRoute } from '../../money/selling/pricing.js';
import { routeFor } from '../../money/selling/pricing.js';
import type { ResourceRow } from '../../money/selling/resources/store.js';
import {
  offeredPayees,
  RESOURCE_COLUMNS,
  routesOf,
  shopPathOf,
} from '../../money/selling/resources/store.js';
import type { Services } from '../../money/services.js';
import type { Market } from '../../networks/network.js';
import { sql } from '../../platform/db/database.js';
import { PAYMENT_REQUIRED } from './keyless.js';
import { asJson } from './schemas.js';

/** Of the installation's resources, the oldest. */
const MAX_LISTED = 200;
const WITH_BODY = ['POST', 'PUT', 'PATCH'];

function paymentInfo({ solana, base }: Market, row: ResourceRow, price: bigint): object {
  const payees = offeredPayees(row);
  const assets = [
    payees.solana && solana && { method: 'solana', currency: solana.mint },
    payees.base && base && { method: 'evm', currency: base.usdc },
  ];
  const offers = assets.flatMap((asset) =>
    asset ? { ...asset, intent: 'charge', amount: String(price) } : [],
  );
  return offers.length > 0 ? { offers } : { amount: String(price) };
}

function operationOf(
  market: Market,
  row: ResourceRow,
  { method, path, price }: PriceRoute & { price: bigint },
): object {
  const rest = {
    name: 'path',
    in: 'path',
    required: true,
    description: 'The rest of the path.',
    schema: { type: 'string' },
  };
  return {
    summary: row.name ?? row.slug,
    ...(row.description && { description: row.description }),
    tags: ['For sale'],
    security: [],
    parameters: path.endsWith('*') ? [rest] : [],
    ...(WITH_BODY.includes(method) && { requestBody: { content: asJson({ type: 'object' }) } }),
    responses: { 200: { description: 'The response.' }, ...(price > 0n && { 402: PAYMENT_REQUIRED }) },
    ...(price > 0n && { 'x-payment-info': paymentInfo(market, row, price) }),
  };
}

/** A resource without routes is listed at its root. A route for any method is listed for GET and POST. */
function listedRoutes(row: ResourceRow): Array<PriceRoute & { price: bigint }> {
  const routes = routesOf(row);
  const named =
    routes.length > 0 ? routes : [{ method: row.upstream_url ? '*' : 'GET', path: '', price: row.price }];
  return named.flatMap(({ method: given, path }) =>
    (given === '*' ? ['GET', 'POST'] : [given]).flatMap((method) => {
      // An earlier route may hide this one.
      const { price } = routeFor(routes, row.price, method, path === '*' ? '/*' : path || '/');
      return price === null ? [] : { method, path: path === '*' ? '/*' : path, price };
    }),
  );
}

export async function listedPaths({ db, networks }: Services): Promise<Record<string, object>> {
  const rows = await db.rows<ResourceRow>(sql`
    select ${RESOURCE_COLUMNS} from resources where listed and active and not is_reserved order by id limit ${MAX_LISTED}`);
  const paths: Record<string, object> = {};
  for (const row of rows) {
    for (const route of listedRoutes(row)) {
      const path = shopPathOf(row) + route.path.replace(/[{}]/g, encodeURI).replace(/\*$/, '{path}');
      paths[path] = {
        ...paths[path],
        [route.method.toLowerCase()]: operationOf(networks.market, row, route),
      };
    }
  }
  return paths;
}
