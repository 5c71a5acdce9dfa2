import { z } from 'zod';
import { escrow } from '../../contracts/schemas/escrow.js';
import { sellerResponse } from '../../contracts/schemas/paid-call.js';
import { payment } from '../../contracts/schemas/payment.js';
import { transfer, treasuryWithdrawal } from '../../contracts/schemas/wallet.js';
import { asJson, type SchemaCollector } from './schemas.js';
import type { Answer, Reference } from './types.js';

const errorAnswer = z
  .object({
    error: z.object({
      code: z.string().describe('For programs: it does not change.'),
      message: z.string().describe('For people.'),
      request_id: z.string().describe("Finds the request in Purser's log."),
      field: z.string().optional().describe('The first field at fault.'),
      problems: z.array(z.object({ field: z.string(), message: z.string() })).optional(),
      payment: payment.nullish().describe('The payment that was blocked or failed.'),
      escrow: escrow.optional(),
      transfer: transfer.optional(),
      withdrawal: treasuryWithdrawal.optional(),
      sale_id: z.string().optional(),
      upstream_status: z.int().optional(),
      response: sellerResponse.nullish().describe("The seller's answer to a paid call, if there was one."),
    }),
  })
  .meta({ id: 'Error' });

const ERRORS = {
  400: ['InvalidRequest', 'The request is malformed. The message names the field and the cause.'],
  401: ['Unauthorized', 'The key is missing, unknown or revoked.'],
  403: ['Forbidden', 'The key may not do this, or the policy or a freeze refuses the spend.'],
  404: ['NotFound', 'The object does not exist, or is not for this key to see.'],
  409: ['Conflict', "The object's state forbids this, or the Idempotency-Key was used for another request."],
  410: ['Gone', "The seller's response is past its retention."],
  412: ['ChangedMeanwhile', 'The object no longer has the ETag in If-Match.'],
  413: ['TooLarge', 'The body is larger than 1 MiB.'],
  422: [
    'Unprocessable',
    'The funds do not suffice, the offer cannot be paid, or what was asked for is too large.',
  ],
  429: ['TooManyRequests', "The key's request rate, or the policy's rate limit, is used up."],
  502: ['Failed', 'The chain or an outside server failed. A payment in the error tells what moved.'],
  503: ['Unavailable', 'A back end is unavailable. Repeat the request with the same Idempotency-Key.'],
  504: ['StillSettling', 'The payment is being settled. Repeat the request with the same credential.'],
} as const;
export type ErrorStatus = keyof typeof ERRORS;

const retryAfter: Answer['headers'] = {
  'Retry-After': { description: 'Seconds to wait.', schema: { type: 'integer' } },
};

export function errorComponents(schemas: SchemaCollector): Record<string, Answer> {
  const content = asJson(schemas.answer(errorAnswer));
  return Object.fromEntries(
    Object.entries(ERRORS).map(([status, [name, description]]) => {
      const headers = ['429', '503', '504'].includes(status) ? retryAfter : undefined;
      return [name, { description, headers, content }];
    }),
  );
}

export function errorReferences(statuses: ErrorStatus[]): Record<string, Reference> {
  return Object.fromEntries(
    statuses.map((status) => [status, { $ref: `#/components/responses/${ERRORS[status][0]}` }]),
  );
}
