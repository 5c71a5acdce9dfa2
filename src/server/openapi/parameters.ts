import { GLOSSARY } from './glossary.js';
import type { Parameter, Schema } from './types.js';

export function header(name: string, description: string, schema: Schema = { type: 'string' }): Parameter {
  return { name, in: 'header', description, schema };
}

export const IDEMPOTENCY_KEY = header(
  'Idempotency-Key',
  'A repeat of the request with this key answers the same object, and changes nothing.',
  { type: 'string', minLength: 1, maxLength: 255 },
);
export const PREFER = header('Prefer', '"respond-async" answers 202 without waiting for the outcome.');
export const IF_MATCH = header(
  'If-Match',
  'The ETag of an earlier response. If someone has edited the object since, nothing is changed.',
);
export const AGENT_ID = header('X-Agent-Id', 'Stands in for a missing agent_id.');
export const LAST_EVENT_ID = header('Last-Event-ID', 'The stream begins after this event.');

export function pathParameters(path: string): Parameter[] {
  return Array.from(path.matchAll(/\{(\w+)\}/g), ([, name = '']) => ({
    name,
    in: 'path',
    required: true,
    description:
      { wallet: "The wallet's id, or its agent_id.", team: "The team's id, or its name." }[name] ??
      GLOSSARY[name],
    schema: { type: 'string' },
  }));
}

export function queryParameters({ properties = {}, required = [] }: Schema): Parameter[] {
  return Object.entries(properties).map(([name, property]) => {
    const { description, ...schema } = property as Schema;
    return {
      name,
      in: 'query',
      required: required.includes(name),
      description,
      ...(schema.type === 'object' && { style: 'deepObject', explode: true }),
      schema,
    };
  });
}
