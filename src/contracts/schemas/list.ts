import { z } from 'zod';
import { reference } from './fields.js';

const MAX_PAGE_SIZE = 200;
const LIMIT_RULE = `must be a whole number from 1 to ${MAX_PAGE_SIZE}`;

export const pageQuery = z.strictObject({
  limit: z.coerce
    .number<number>(LIMIT_RULE)
    .int(LIMIT_RULE)
    .min(1, LIMIT_RULE)
    .max(MAX_PAGE_SIZE, LIMIT_RULE)
    .default(50),
  cursor: z
    .string()
    .regex(/^[a-z]{2,4}_[0-9A-Z]{26}$/, 'must be the next_cursor of an earlier page')
    .optional(),
});
export type PageQuery = z.output<typeof pageQuery>;

export const agentPageQuery = pageQuery.extend({ agent_id: reference.optional() });

export interface Page<Item> {
  data: Item[];
  has_more: boolean;
  next_cursor: string | null;
}

export function pageOf<Item>(item: z.ZodType<Item>): z.ZodType<Page<Item>> {
  return z.object({ data: z.array(item), has_more: z.boolean(), next_cursor: z.string().nullable() });
}
