import { z } from 'zod';
import { amount, httpUrl, identity, refuse, text, usdcText } from './fields.js';
import { networkName, payTo, payToAddresses } from './network.js';
import { resourceDescription, resourceName, slug, streams } from './resource.js';

const MAX_TOPUP = 10_000_000_000n;

const listing = text(2048).optional().describe('Accepted for x402layer clients, and not used.');

/** Takes the names of `POST /v1/endpoints` and those of x402layer. */
export const createHostedEndpoint = z
  .strictObject({
    slug,
    price: amount,
    upstream_url: httpUrl.optional(),
    origin_url: httpUrl.optional().describe('Another name for `upstream_url`.'),
    pay_to: payTo.optional(),
    wallet_address: payTo.optional().describe('Another name for `pay_to`.'),
    name: resourceName.optional(),
    description: resourceDescription.optional(),
    stream: streams,
    chain: networkName.optional(),
    currency: z.literal('USDC').optional(),
    category: listing,
    image_url: listing,
    banner_url: listing,
    list_on_marketplace: z.boolean().optional().describe('Accepted, and not used: there is no marketplace.'),
  })
  .transform((body, context) => {
    function oneOf<Value>(names: string, ...both: Array<Value | undefined>): Value {
      const [value, other = value] = both.filter((given) => given !== undefined);
      if (value !== undefined && JSON.stringify(value) === JSON.stringify(other)) return value;
      return refuse(context, `must hold exactly one of ${names}`);
    }
    const { slug, price, name, description, stream, chain } = body;
    const upstream_url = oneOf('upstream_url and origin_url', body.upstream_url, body.origin_url);
    const pay_to = oneOf('pay_to and wallet_address', body.pay_to, body.wallet_address);
    if (chain && !pay_to[chain] && context.issues.length === 0)
      context.addIssue({
        code: 'custom',
        path: ['chain'],
        message: 'names a network on which pay_to has no address',
      });
    return { slug, price, name, description, stream, upstream_url, pay_to };
  });

export const topUp = z.strictObject({
  topup_amount: amount.refine((micro) => micro <= MAX_TOPUP, 'must be at most 10000.00'),
});

export const hostedEndpoint = z
  .object({
    ...identity,
    slug: z.string(),
    gateway_url: z.string().describe('Where it is sold.'),
    name: z.string().nullable(),
    description: z.string().nullable(),
    price: usdcText,
    pay_to: z.string(),
    pay_to_addresses: payToAddresses,
    upstream_url: z.string().nullable(),
    stream: z.boolean(),
    active: z.boolean(),
    credits: z.int(),
    credit_price: usdcText,
  })
  .meta({ id: 'HostedEndpoint' });
export type HostedEndpoint = z.output<typeof hostedEndpoint>;

export const createdHostedEndpoint = hostedEndpoint.extend({
  api_key: z.string().describe('Shown once. The upstream gets it as X-API-Key with every paid call.'),
  sale_id: z.string(),
});

export const toppedUpEndpoint = hostedEndpoint.extend({ credits_added: z.int(), sale_id: z.string() });
