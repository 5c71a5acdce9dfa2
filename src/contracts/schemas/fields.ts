import bs58 from 'bs58';
import { z } from 'zod';
import { parseAmount } from '../amount.js';
import { parseDomain, parseListEntry } from '../domain.js';
import { isId, isTransferId } from '../ids.js';
import { MAX_AGENT_ID_BYTES, MAX_DOMAINS_PER_LIST } from '../program.js';

export const MAX_URL_LENGTH = 2048;

export function refuse(context: z.RefinementCtx, message: string): never {
  context.addIssue({ code: 'custom', message });
  return z.NEVER;
}

/** An amount in a request, zero included. Parses to micro-USDC. */
export const amountOrZero = z
  .union([z.string(), z.number()], {
    error: ({ input }) => (input === undefined ? 'is required' : 'must be a decimal string such as "2.50"'),
  })
  .transform((input, context) => {
    const parsed = parseAmount(input);
    return 'micro' in parsed ? parsed.micro : refuse(context, parsed.problem);
  })
  .meta({ description: 'USDC as a decimal string with at most 6 decimals.', examples: ['2.50'] });

export const amount = amountOrZero.refine((micro) => micro > 0n, 'must be above zero');

/** An amount in a response. */
export const usdcText = z
  .string()
  .regex(/^-?\d+\.\d{2,6}$/)
  .meta({ examples: ['2.50'] });

/** A time in a response: ISO 8601 in UTC. */
export const timeText = z.iso.datetime();

export function text(maxLength: number): z.ZodString {
  return z.string().max(maxLength, `must be at most ${maxLength} characters long`);
}

/** For text that goes on the chain, where its room is counted in UTF-8 bytes. */
export function withinBytes(schema: z.ZodString, maxBytes: number): z.ZodString {
  return schema.refine(
    (given) => new TextEncoder().encode(given).length <= maxBytes,
    `must be at most ${maxBytes} bytes long`,
  );
}

export function wholeNumber(min: number, max: number): z.ZodInt {
  const error = `must be a whole number from ${min} to ${max}`;
  return z
    .int({ error: ({ input }) => (input === undefined ? 'is required' : error) })
    .min(min, error)
    .max(max, error);
}

/** The id of another object. Whether it exists is for the route to say. */
export const reference = text(100).min(1, 'must not be empty');

export const payingAgent = reference
  .nullish()
  .describe('Else the header X-Agent-Id, else the wallet of an agent key.');

/** A name that stands for its object in a path, as an id with this prefix does. */
export function addressingName(prefix: string, kind: string): z.ZodString {
  return withinBytes(z.string().min(1, 'must not be empty'), MAX_AGENT_ID_BYTES)
    .refine(
      (name) => name === name.trim() && !/\p{Cc}/u.test(name),
      'must have no control characters and no space at either end',
    )
    .refine((name) => name !== '.' && name !== '..', 'must be usable as a part of a URL path')
    .refine((name) => !isId(prefix, name), `must not look like a ${kind} id`);
}

export const agentId = addressingName('wal', 'wallet').meta({
  description: `Your name for the agent, at most ${MAX_AGENT_ID_BYTES} bytes.`,
  examples: ['researcher'],
});

export const solanaAddress = z
  .string()
  .trim()
  .overwrite((text) => text.replace(/^solana:(?:\/\/)?(\w+)$/i, '$1'))
  .refine((text) => !/^solana:/i.test(text), {
    abort: true,
    error: 'is a link that carries more than an address, such as an amount; send the address alone',
  })
  .refine(
    (address) => address.length <= 44 && bs58.decodeUnsafe(address)?.length === 32,
    'must be a Solana address: 32 bytes in base58',
  )
  .meta({ examples: ['9WzDXwBbmkg8ZTbNMqUxvQRAyrZzDsGYdLVL9zYtAWWM'] });

const MAX_CHAIN_MEMO_BYTES = 256;

export const chainMemo = withinBytes(z.string(), MAX_CHAIN_MEMO_BYTES)
  .refine(
    (memo) => !isTransferId(memo),
    "must not be a transfer's id, by which Purser knows its own transfers",
  )
  .nullish()
  .meta({
    description: 'Public text sent with the transfer as an SPL memo, such as a deposit tag. Solana only.',
    examples: ['104729'],
  });

/** An absolute HTTP URL, kept as it was written. */
export const httpUrl = text(MAX_URL_LENGTH)
  .trim()
  .refine(
    (url) => /^https?:\/\//i.test(url) && URL.canParse(url) && parseDomain(new URL(url).host) !== undefined,
    'must be a full URL that starts with https:// or http://',
  )
  .meta({ examples: ['https://api.example.com/search'] });

export const domain = text(MAX_URL_LENGTH).transform((entry, context) => {
  const parsed = parseListEntry(entry);
  if (parsed) return parsed;
  const shown = JSON.stringify(entry.slice(0, 100));
  return refuse(
    context,
    `${shown} must be one domain, such as "api.example.com", or "*.example.com" for its subdomains`,
  );
});

const domainList = z
  .array(domain)
  .max(MAX_DOMAINS_PER_LIST, `must hold at most ${MAX_DOMAINS_PER_LIST} domains`)
  .transform((domains) => [...new Set(domains)]);

export const blockList = domainList.nullable().transform((domains) => domains ?? []);

export const allowList = domainList.refine(
  (domains) => domains.length > 0,
  'must not be empty; send null to allow every domain',
);

/** The members that every object has. */
export const identity = { id: z.string(), created_at: timeText };

export const failure = z.object({ code: z.string(), message: z.string() });
export type Failure = z.output<typeof failure>;

export const deleted = z.object({ id: z.string(), deleted: z.literal(true) }).meta({ id: 'Deleted' });
export type Deleted = z.output<typeof deleted>;
