import { z } from 'zod';
import { amount, httpUrl, identity, text, usdcText } from './fields.js';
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
};

export const createProduct = z.strictObject(terms);
export const createEndpoint = createProduct.extend({ kind: endpointKind.optional() });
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
    stream: z.boolean(),
    content_type: z.string().nullable(),
    content_bytes: z.int().nullable(),
    revenue: usdcText.describe('What its settled sales have come to.'),
    sale_count: z.int().describe('How many those are.'),
    credits: z.int().nullable().describe("The calls that an outside agent's endpoint has left, else null."),
  })
  .meta({ id: 'Resource' });
export type Resource = z.output<typeof resource>;
