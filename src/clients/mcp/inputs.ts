import type { ToolAnnotations } from '@modelcontextprotocol/sdk/types.js';
import { z } from 'zod';
import { networkName } from '../../contracts/schemas/network.js';

export const READS: ToolAnnotations = { readOnlyHint: true, openWorldHint: false };
/** Idempotent only with a key, which a client cannot count on the model to pass. */
export const SPENDS: ToolAnnotations = {
  readOnlyHint: false,
  destructiveHint: true,
  idempotentHint: false,
  openWorldHint: true,
};

/** What models write for an argument that they mean to leave out. */
const NOTHING = /^(null|none|undefined)$/i;

function parsed(text: string): unknown {
  try {
    return JSON.parse(text);
  } catch {
    return undefined;
  }
}

/** Headers and labels come with values that are not text, and as lists of names and values. */
function asTextRecord(value: unknown): unknown {
  if (typeof value !== 'object' || value === null) return undefined;
  const pairs = Array.isArray(value)
    ? value.map((one) => [one?.name ?? one?.key, one?.value])
    : Object.entries(value);
  if (pairs.some(([name, one]) => typeof name !== 'string' || (typeof one === 'object' && one !== null)))
    return undefined;
  return Object.fromEntries(pairs.flatMap(([name, one]) => (one == null ? [] : [[name, String(one)]])));
}

/** The value if the field accepts it, and else the first conversion of it that the field accepts. */
function asMeant(field: z.ZodType, value: unknown): unknown {
  const plain = typeof value === 'string' ? value.trim().toLowerCase() : undefined;
  // A number beyond this has lost digits on its way, and must not become an id or a tag.
  const isExact = typeof value === 'number' && Math.abs(value) <= Number.MAX_SAFE_INTEGER;
  const decoded = typeof value === 'string' ? parsed(value) : value;
  const readings = [
    value,
    decoded,
    plain,
    plain && parsed(plain),
    isExact ? String(value) : undefined,
    asTextRecord(decoded),
  ];
  return readings.find((reading) => reading != null && field.safeParse(reading).success) ?? value;
}

/**
 * The arguments of a tool, read as they were meant: clients send any value as a string of JSON, and models fill one that
 * they mean to leave out. A misspelt name is refused, since it may have been a limit. A tool that takes none ignores any.
 */
export function inputs<Shape extends Record<string, z.ZodType>>(
  shape: Shape,
): z.ZodObject<Shape, z.core.$strict> {
  const lenient = Object.entries(shape).map(([name, field]) => {
    const absent = field.safeParse(undefined);
    const isLeftOut = (value: unknown): boolean =>
      value === null ||
      value === '' ||
      (typeof value === 'string' && NOTHING.test(value) && !field.safeParse(value).success);
    const given = z.preprocess(
      (value) => (absent.success && isLeftOut(value) ? undefined : asMeant(field, value)),
      field,
    );
    if (!absent.success) return [name, given.nonoptional()];
    return [name, absent.data === undefined ? given.optional() : given.default(absent.data)];
  });
  return (lenient.length > 0 ? z.strictObject : z.object)(Object.fromEntries(lenient) as Shape);
}

// The API checks each value and names the cause, so these schemas only describe.

export const paymentId = z.string().describe('The id that starts with "pay_".');

export const amount = z.union([z.string(), z.number()]).describe('USDC as a decimal string, such as "2.50".');

export const idempotencyKey = z
  .string()
  .optional()
  .describe(
    'A unique name for this one action, such as a UUID. Always pass one, and the same one when you repeat a call: a repeat then answers the first result and does not act again.',
  );

export const links = {
  parent_id: z.string().optional().describe('The payment that this one is a part of.'),
  session_id: z.string().optional().describe('A session whose budget this counts against.'),
};

export const paging = {
  limit: z.int().min(1).max(50).default(10),
  cursor: z.string().optional().describe('The next_cursor of the page before.'),
};

export const metadata = z
  .record(z.string(), z.string())
  .optional()
  .describe('Labels by which the owner finds it, such as a task id.');

export const memo = z
  .string()
  .optional()
  .describe('What the payment is for. The owner reads it, and the payee does not.');

export const network = networkName
  .optional()
  .describe('Needed for Tempo, whose addresses look like those of Base.');
