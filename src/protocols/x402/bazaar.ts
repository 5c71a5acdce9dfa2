// The extension `bazaar`, by which indexes of paid resources learn how one is called.

import type { Listing } from '../selling.js';

const QUERY_METHODS = ['GET', 'HEAD', 'DELETE'];
const BODY_METHODS = ['POST', 'PUT', 'PATCH'];
const BODY_TYPES = ['json', 'form-data', 'text'];

function bodyTypeOf(contentType: string): string {
  if (/^text\//i.test(contentType)) return 'text';
  return /form-/i.test(contentType) ? 'form-data' : 'json';
}

/** Purser knows no more of an upstream than the method that was tried, so any parameters are allowed. */
export function bazaarOffer({ method, requestType }: Listing): { info: { input: object }; schema: object } {
  const hasBody = BODY_METHODS.includes(method);
  const input = hasBody
    ? { type: 'http', method, bodyType: bodyTypeOf(requestType), body: {} }
    : { type: 'http', method: QUERY_METHODS.includes(method) ? method : 'GET' };
  const properties = {
    type: { type: 'string', const: 'http' },
    method: { type: 'string', enum: hasBody ? BODY_METHODS : QUERY_METHODS },
    ...(hasBody
      ? { bodyType: { type: 'string', enum: BODY_TYPES }, body: { type: 'object' } }
      : { queryParams: { type: 'object' } }),
  };
  return {
    info: { input },
    schema: {
      $schema: 'https://json-schema.org/draft/2020-12/schema',
      type: 'object',
      properties: {
        input: { type: 'object', properties, required: Object.keys(input), additionalProperties: false },
      },
      required: ['input'],
    },
  };
}
