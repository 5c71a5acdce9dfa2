import type { ToolAnnotations } from '@modelcontextprotocol/sdk/types.js';
import { z } from 'zod';

export const READS: ToolAnnotations = { readOnlyHint: true, openWorldHint: false };
/** Idempotent only with a key, which a client cannot count on the model to pass. */
export const SPENDS: ToolAnnotations = {
  readOnlyHint: false,
  destructiveHint: true,
  idempotentHint: false,
  openWorldHint: true,
};

// The API checks each value and names the cause, so these schemas only describe.

/** The arguments of a tool. Models often fill one that they mean to leave out with null or "", so those mean absent. */
export function inputs<Shape extends Record<string, z.ZodType>>(
  shape: Shape,
): z.ZodObject<Shape, z.core.$strict> {
  const lenient = Object.entries(shape).map(([name, field]) => {
    const absent = field.safeParse(undefined);
    if (!absent.success) return [name, field];
    const given = z.preprocess((value) => (value === null || value === '' ? undefined : value), field);
    return [name, absent.data === undefined ? given.optional() : given.default(absent.data)];
  });
  return z.strictObject(Object.fromEntries(lenient) as Shape);
}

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
