// The extension `payment-identifier`: a buyer names its purchase, and a seller repeats the response under that name.

import { randomBytes } from 'node:crypto';
import { z } from 'zod';
import { anyRecord } from '../buying.js';

export const IDENTIFIER = 'payment-identifier';

const ID = { minLength: 16, maxLength: 128, pattern: '^[a-zA-Z0-9_-]+$' };

/** As a seller announces it. */
export const identifierOffer = {
  info: { required: false },
  schema: {
    $schema: 'https://json-schema.org/draft/2020-12/schema',
    type: 'object',
    properties: { required: { type: 'boolean' }, id: { type: 'string', ...ID } },
    required: ['required'],
  },
};

/** The id in a credential's extensions. */
export const identifierIn = z
  .object({
    [IDENTIFIER]: z
      .object({
        info: z
          .object({
            id: z.string().min(ID.minLength).max(ID.maxLength).regex(new RegExp(ID.pattern)).nullish(),
          })
          .nullish(),
      })
      .nullish(),
  })
  .nullish()
  .transform((extensions) => extensions?.[IDENTIFIER]?.info?.id ?? undefined);

/** A challenge's extensions with a new id, if the seller takes one. The id is a secret, so it is not the payment's. */
export function withIdentifier(extensions: unknown): Record<string, unknown> | undefined {
  const all = anyRecord.parse(extensions);
  if (!all[IDENTIFIER]) return undefined;
  const offered = anyRecord.parse(all[IDENTIFIER]);
  const info = {
    required: false,
    ...anyRecord.parse(offered.info),
    id: `pay_${randomBytes(16).toString('hex')}`,
  };
  return { ...all, [IDENTIFIER]: { ...offered, info } };
}
