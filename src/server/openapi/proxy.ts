import { PROXY_HEADERS } from '../../contracts/proxy-headers.js';
import { errorReferences } from './errors.js';
import { AGENT_ID, header, IDEMPOTENCY_KEY, pathParameters } from './parameters.js';
import type { PlacedOperation } from './types.js';

const PATH = '/proxy/{scheme}/{host}/{path}';
const ANYTHING = { '*/*': { schema: { type: 'string' } } } as const;

/** The proxy takes any method. These two stand for all. */
export function proxyOperations(): PlacedOperation[] {
  const options = Object.entries(PROXY_HEADERS).map(([field, name]) =>
    header(name, `As ${field} of POST /v1/pay.`),
  );
  return (['get', 'post'] as const).map(
    (method): PlacedOperation => ({
      method,
      path: PATH,
      operation: {
        operationId: `proxy.${method}`,
        summary:
          "Send any request to a seller, pay its price under the wallet's policy, and stream the reply",
        description:
          'Roles: admin, agent. Any method, query and body are passed on. If the seller needs Authorization itself, send the key as Purser-Key.',
        tags: ['Proxy'],
        security: [{ apiKey: [] }, { bearer: [] }],
        parameters: [
          ...pathParameters(PATH).map((part) => ({
            ...part,
            description: `The ${part.name} of the seller's URL.`,
          })),
          ...options,
          header('Purser-Buy-Again', '"true" pays again for a call that failed.'),
          IDEMPOTENCY_KEY,
          AGENT_ID,
        ],
        requestBody: method === 'post' ? { required: false, content: ANYTHING } : undefined,
        responses: {
          200: {
            description: "The seller's reply, with whatever status it has.",
            headers: {
              'Purser-Payment': { description: "The payment's id.", schema: { type: 'string' } },
              'Purser-Amount': {
                description: 'What it cost in USDC, or by usage the most that it can.',
                schema: { type: 'string' },
              },
              'Purser-Signed-In': {
                description: 'The address whose sign-in got the reply.',
                schema: { type: 'string' },
              },
            },
            content: ANYTHING,
          },
          ...errorReferences([400, 401, 403, 404, 409, 413, 422, 429, 502, 503]),
        },
      },
    }),
  );
}
