import { z } from 'zod';
import { amount, amountOrZero, httpUrl, identity, text, usdcText, wholeNumber } from './fields.js';
import { pageQuery } from './list.js';
import { payTo, payToAddresses } from './network.js';

export const slug = z
  .string()
  .regex(
    /^[a-z0-9][a-z0-9_-]{0,63}$/,
    'must be 1 to 64 lower-case letters, digits, "-" or "_", starting with a letter or digit',
  )
  .meta({ description: 'Its name in the URL, unique over the installation.', examples: ['weather'] });

export const resourceName = text(200);
export const resourceDescription = text(500);
export const streams = z
  .boolean()
  .optional()
  .describe(
    "True charges as soon as the upstream's 2xx head has come, and passes its body on as it arrives.",
  );
const endpointKind = z.enum(['endpoint', 'component']);

const contentType = text(200).regex(
  /^[\w.+-]+\/[\w.+-]+(?: *;[ -~]*)?$/,
  'must be a media type such as "application/json"',
);

const MAX_ROUTES = 100;
const MAX_TIMEOUT_SECONDS = 600;

const METHODS = ['GET', 'POST', 'PUT', 'PATCH', 'DELETE', 'OPTIONS', '*'] as const;

const routeTerms = z.strictObject({
  method: z
    .string()
    .toUpperCase()
    .pipe(z.enum(METHODS))
    .optional()
    .describe('Left out or "*": any. A HEAD counts as a GET.'),
  path: text(200)
    .regex(
      /^(\*|\/[^\s*?#\\]*\*?)$/,
      'must start with "/", have no space or query, and have "*" only at its end',
    )
    .describe('Below the slug. A "*" at its end stands for anything.'),
  price: amountOrZero.nullable().describe('"0" is free, and null is a 404.'),
});

const priceRoute = z
  .object({
    method: z.string().describe('"*" for any.'),
    path: z.string().describe('Below the slug. A "*" at its end stands for anything.'),
    price: usdcText.nullable().describe('Zero is free, and null is a 404.'),
  })
  .meta({ id: 'PriceRoute' });

const forUpstream = {
  routes: z
    .array(routeTerms)
    .max(MAX_ROUTES, `must hold at most ${MAX_ROUTES} routes`)
    .nullish()
    .describe('Prices by method and path. The first that matches counts, and `price` covers the rest.'),
  upstream_headers: z
    .record(z.string(), z.string())
    .nullish()
    .describe('Sent to the upstream. Their values are never shown again.'),
  timeout_seconds: wholeNumber(1, MAX_TIMEOUT_SECONDS)
    .nullish()
    .describe('How long the upstream may take: 20 unless given. Above that it is sold only on Base.'),
  pass_errors: z
    .boolean()
    .optional()
    .describe("True passes the upstream's 4xx to the buyer, uncharged, but for 401 and 407."),
};

const terms = {
  slug,
  price: amount,
  pay_to: payTo,
  name: resourceName.nullable().optional(),
  description: resourceDescription.nullable().optional(),
  active: z.boolean().optional().describe('False takes it off sale.'),
  upstream_url: httpUrl.optional().describe('Where paid requests are passed on to. Give this or `content`.'),
  stream: streams,
  content: z.string().min(1, 'must not be empty').optional().describe('What every buyer gets.'),
  content_encoding: z.enum(['utf8', 'base64']).optional().describe('How `content` is written here.'),
  content_type: contentType.optional(),
  listed: z.boolean().optional().describe('True lists it in /openapi.json, where indexes find it.'),
};

export const createProduct = z.strictObject(terms);
export const createEndpoint = createProduct.extend({
  kind: endpointKind.optional(),
  price: amountOrZero.describe('For what no route covers. It can be zero only beside routes.'),
  ...forUpstream,
});
export const updateProduct = createProduct.partial();
export const updateEndpoint = createEndpoint.partial();
export type NewResource = z.output<typeof createEndpoint>;
export type ResourceChange = z.output<typeof updateEndpoint>;

export const endpointQuery = pageQuery.extend({ kind: endpointKind.optional() });

/** An endpoint, a component or a product. */
export const resource = z
  .object({
    ...identity,
    kind: z.enum(['endpoint', 'component', 'product']),
    slug: z.string(),
    url: z.string().describe('Where it is sold.'),
    price: usdcText,
    pay_to: z.string(),
    pay_to_addresses: payToAddresses,
    name: z.string().nullable(),
    description: z.string().nullable(),
    active: z.boolean(),
    upstream_url: z.string().nullable(),
    routes: z.array(priceRoute).describe('The first that matches counts, and `price` covers the rest.'),
    upstream_header_names: z.array(z.string()).describe('The headers that are sent to the upstream.'),
    timeout_seconds: z.int(),
    pass_errors: z.boolean().describe("Whether the upstream's 4xx reaches the buyer."),
    listed: z.boolean().describe('Whether /openapi.json lists it.'),
    stream: z.boolean(),
    content_type: z.string().nullable(),
    content_bytes: z.int().nullable(),
    revenue: usdcText.describe('What its settled sales have come to, less refunds.'),
    sale_count: z.int().describe('How many those are.'),
    credits: z.int().nullable().describe("The calls that an outside agent's endpoint has left, else null."),
  })
  .meta({ id: 'Resource' });
export type Resource = z.output<typeof resource>;
