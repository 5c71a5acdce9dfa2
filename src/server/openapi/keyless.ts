import { z } from 'zod';
import type { PublicRoute } from '../../money/selling/public-routes.js';
import { errorReferences } from './errors.js';
import { requestBodyOf, tagOf } from './operations.js';
import { header, pathParameters } from './parameters.js';
import { asJson, type SchemaCollector } from './schemas.js';
import type { Answer, Operation, PlacedOperation } from './types.js';

const CREDENTIALS = [
  header('PAYMENT-SIGNATURE', 'An x402 version 2 payment.'),
  header('X-PAYMENT', 'An x402 version 1 payment.'),
];

export const PAYMENT_REQUIRED: Answer = {
  description: 'The price. Repeat the request with a payment in x402 or MPP.',
  headers: {
    'PAYMENT-REQUIRED': { description: 'The x402 offer.', schema: { type: 'string' } },
    'WWW-Authenticate': { description: 'The MPP challenge.', schema: { type: 'string' } },
  },
  content: asJson({ type: 'object' }),
};

export function textAnswer(type: string, description: string): Answer {
  return { description, content: { [type]: { schema: { type: 'string' } } } };
}

/** The operation of a route for buyers and outside agents. */
function publicOperation(route: PublicRoute, schemas: SchemaCollector): PlacedOperation {
  const { method, path, name, summary, paid, endpointKey, answer } = route;
  const operation: Operation = {
    operationId: name,
    summary,
    description: [
      endpointKey ? "Needs the hosted endpoint's key." : 'Needs no key.',
      ...(paid ? ['An MPP payment goes in "Authorization: Payment".'] : []),
    ].join(' '),
    tags: [tagOf(name)],
    security: endpointKey ? [{ endpointKey: [] }] : [],
    parameters: [...pathParameters(path), ...(paid ? CREDENTIALS : [])],
    requestBody: requestBodyOf(route.body, schemas),
    responses: {
      200: answer
        ? { description: 'Done.', content: asJson(schemas.answer(answer)) }
        : textAnswer('*/*', 'What was bought.'),
      ...(paid && { 402: PAYMENT_REQUIRED, ...errorReferences([504]) }),
      ...errorReferences([400, 404, 409, 413, 429, 502, 503]),
      ...(endpointKey && errorReferences([401])),
    },
  };
  return { method, path, operation };
}

/** A hosted endpoint's routes also take the slug in the query, where x402layer's scripts put it. */
export function publicOperations(route: PublicRoute, schemas: SchemaCollector): PlacedOperation[] {
  const usual = publicOperation(route, schemas);
  if (!route.endpointKey) return [usual];
  const operation: Operation = {
    ...usual.operation,
    operationId: `${route.name}ByQuery`,
    parameters: usual.operation.parameters.map((each) =>
      each.in === 'path' ? { ...each, in: 'query' } : each,
    ),
  };
  return [usual, { ...usual, path: route.path.replace('/{slug}', ''), operation }];
}

function serverOperation(
  path: string,
  action: string,
  summary: string,
  responses: Operation['responses'],
): PlacedOperation {
  const operationId = `server.${action}`;
  const operation = {
    operationId,
    summary,
    tags: [tagOf(operationId)],
    security: [],
    parameters: [],
    responses,
  };
  return { method: 'get', path, operation };
}

function mcpOperation(): PlacedOperation {
  const operation: Operation = {
    operationId: 'mcp.post',
    summary: "Call an agent's tools by the Model Context Protocol",
    description:
      'Roles: agent. Streamable HTTP without sessions. Accept must list application/json and text/event-stream.',
    tags: ['MCP'],
    security: [{ apiKey: [] }, { bearer: [] }],
    parameters: [],
    requestBody: { required: true, content: asJson({ type: 'object' }) },
    responses: {
      200: { description: 'The JSON-RPC response.', content: asJson({ type: 'object' }) },
      202: { description: 'A notification was taken.' },
      ...errorReferences([400, 401, 403, 413, 429, 503]),
    },
  };
  return { method: 'post', path: '/mcp', operation };
}

/** What the server says of itself. */
export function serverOperations(schemas: SchemaCollector): PlacedOperation[] {
  const health = asJson(schemas.answer(z.object({ status: z.literal('ok') })));
  const readiness = asJson(
    schemas.answer(
      z.object({
        status: z.enum(['ok', 'unavailable']),
        checks: z.record(z.string(), z.string()).describe('The state of each back end.'),
      }),
    ),
  );
  return [
    serverOperation('/healthz', 'health', 'Ask whether the process is alive', {
      200: { description: 'It is.', content: health },
    }),
    serverOperation('/readyz', 'readiness', 'Ask whether the process can serve requests', {
      200: { description: 'It can.', content: readiness },
      503: { description: 'A back end is unavailable, or the process is shutting down.', content: readiness },
    }),
    serverOperation(
      '/metrics',
      'metrics',
      'Read the metrics, with PURSER_METRICS_TOKEN as the key if that is set',
      {
        ...errorReferences([401, 503]),
        200: textAnswer('text/plain', "In Prometheus's text format."),
      },
    ),
    mcpOperation(),
    serverOperation('/openapi.json', 'openapi', 'Read the OpenAPI document', {
      200: { description: 'OpenAPI 3.1.', content: asJson({ type: 'object' }) },
    }),
    serverOperation('/docs', 'docs', 'Browse the API reference', { 200: textAnswer('text/html', 'A page.') }),
    serverOperation('/', 'root', 'Be redirected to the dashboard', {
      200: textAnswer('text/html', 'The dashboard, once the redirect is followed.'),
      302: textAnswer('*/*', 'To the dashboard.'),
    }),
    serverOperation('/dashboard', 'dashboard', 'Open the dashboard', {
      200: textAnswer('text/html', 'A page.'),
    }),
  ];
}
