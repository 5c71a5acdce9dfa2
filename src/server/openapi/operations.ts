import { z } from 'zod';
import { policyFields } from '../../contracts/schemas/policy.js';
import { isScoped, rolesFor } from '../../platform/http/roles.js';
import type { Route } from '../../platform/http/route.js';
import { type ErrorStatus, errorReferences } from './errors.js';
import {
  AGENT_ID,
  IDEMPOTENCY_KEY,
  IF_MATCH,
  LAST_EVENT_ID,
  PREFER,
  pathParameters,
  queryParameters,
} from './parameters.js';
import { asJson, type SchemaCollector } from './schemas.js';
import type { Answer, Operation, Parameter, PlacedOperation } from './types.js';

/** The routes that take their agent from a header too. */
const READS_AGENT_HEADER = [
  'payments.create',
  'paymentBatches.create',
  'paidCalls.create',
  'paidCalls.quote',
  'credentials.create',
  'policies.check',
  'sessions.create',
  'escrows.create',
  'webhooks.test',
  'webhooks.testById',
];
const EVENT_STREAM = 'text/event-stream';

/** Where a resource is not listed under its own name. */
const TAGS: Record<string, string> = {
  paidCalls: 'Payments',
  credentials: 'Payments',
  paymentBatches: 'Payments',
  org: 'Organisation',
  overview: 'Organisation',
  x402layerWebhooks: 'Webhooks at x402layer paths',
  agentwallexWebhooks: 'Webhooks at AgentWallex paths',
};

export function tagOf(routeName: string): string {
  const [resource = ''] = routeName.split('.');
  return TAGS[resource] ?? resource.charAt(0).toUpperCase() + resource.slice(1);
}

export function requestBodyOf(
  body: z.ZodType | undefined,
  schemas: SchemaCollector,
): Operation['requestBody'] {
  if (!body) return undefined;
  const schema = schemas.request(body);
  // A policy has no required field, and its routes still refuse a missing body.
  return { required: schema.required !== undefined || body === policyFields, content: asJson(schema) };
}

function headersOf({ method, name, waits, streams, editable }: Route): Parameter[] {
  return [
    ...(method === 'post' ? [IDEMPOTENCY_KEY] : []),
    ...(waits ? [PREFER] : []),
    ...(editable && method !== 'get' ? [IF_MATCH] : []),
    ...(READS_AGENT_HEADER.includes(name) ? [AGENT_ID] : []),
    ...(streams?.includes(EVENT_STREAM) ? [LAST_EVENT_ID] : []),
  ];
}

function streamAnswer(types: string[]): Answer {
  return {
    description: types.includes(EVENT_STREAM)
      ? 'Server-sent events. Each has the id and the type of an Event, and the whole Event as its data.'
      : 'The file, streamed.',
    content: Object.fromEntries(types.map((type) => [type, { schema: { type: 'string' } }])),
  };
}

function successesOf({ streams, answer, waits }: Route, schemas: SchemaCollector): Record<string, Answer> {
  if (streams && answer instanceof z.ZodVoid) return { 200: streamAnswer(streams) };
  const content = { ...asJson(schemas.answer(answer)), ...(streams && streamAnswer(streams).content) };
  const pending = {
    description: 'Stored and not finished: it waits for the chain or for a person.',
    content,
  };
  return { 200: { description: 'Done.', content }, ...(waits && { 202: pending }) };
}

function errorsOf({ name, method, waits, streams, editable }: Route): ErrorStatus[] {
  const statuses: ErrorStatus[] = [400, 401, 403, 404, 413, 429, 503];
  if (method !== 'get' || streams || name === 'payments.proof') statuses.push(409);
  if (waits) statuses.push(422, 502);
  if (editable && method !== 'get') statuses.push(412);
  if (name.startsWith('paidCalls.')) statuses.push(410);
  if (/^(payments\.(tree|list)|statements\.get|overview\.search|reports\.\w+)$/.test(name))
    statuses.push(422);
  return statuses;
}

/** The operation of a route that takes an organisation's API key. */
export function keyedOperation(route: Route, schemas: SchemaCollector): PlacedOperation {
  const { method, path, name, summary, query } = route;
  const roles = route.access !== 'agent' ? ['admin'] : [];
  const operation: Operation = {
    operationId: name,
    summary,
    description: `Roles: ${rolesFor(route).join(', ')}.${route.access === 'agent' ? ' An agent key acts for its own wallet only.' : ''}${isScoped(route) ? '' : ' Not for those who are confined to teams.'}`,
    tags: [tagOf(name)],
    security: [{ bearer: roles }, { apiKey: roles }],
    parameters: [
      ...pathParameters(path),
      ...(query ? queryParameters(schemas.request(query)) : []),
      ...headersOf(route),
    ],
    requestBody: requestBodyOf(route.body, schemas),
    responses: { ...successesOf(route, schemas), ...errorReferences(errorsOf(route)) },
  };
  return { method, path, operation };
}
