import { z } from 'zod';
import { amount, httpUrl, identity, refuse, solanaAddress, text, usdcText } from './fields.js';
import { resourceDescription, resourceName, slug } from './resource.js';

const MAX_TOPUP = 10_000_000_000n;

const listing = text(2048).optional().describe('Accepted for x402layer clients, and not used.');

/** Takes the names of `POST /v1/endpoints` and those of x402layer. */
export const createHostedEndpoint = z
  .strictObject({
    slug,
    price: amount,
    upstream_url: httpUrl.optional(),
    origin_url: httpUrl.optional().describe('Another name for `upstream_url`.'),
    pay_to: solanaAddress.optional(),
    wallet_address: solanaAddress.optional().describe('Another name for `pay_to`.'),
    name: resourceName.optional(),
    description: resourceDescription.optional(),
    chain: z.literal('solana').optional(),
    currency: z.literal('USDC').optional(),
    category: listing,
    image_url: listing,
    banner_url: listing,
    list_on_marketplace: z.boolean().optional().describe('Accepted, and not used: there is no marketplace.'),
  })
  .transform((body, context) => {
    function oneOf(name: 'upstream_url' | 'pay_to', alias: 'origin_url' | 'wallet_address'): string {
      const [value, ...others] = new Set([body[name], body[alias]].filter((given) => given !== undefined));
      if (value !== undefined && others.length === 0) return value;
      return refuse(context, `must hold exactly one of ${name} and ${alias}`);
    }
    const { slug, price, name, description } = body;
    const upstream_url = oneOf('upstream_url', 'origin_url');
    return { slug, price, name, description, upstream_url, pay_to: oneOf('pay_to', 'wallet_address') };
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
    upstream_url: z.string().nullable(),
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
