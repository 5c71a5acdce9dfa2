import { z } from 'zod';
import { GLOSSARY } from './glossary.js';
import type { Content, Schema } from './types.js';

const COMPONENTS = '#/components/schemas/';

/** Takes out what zod adds and no reader wants. An answer stays open, since a later version may add to it. */
function tidy(schema: Schema, io: 'input' | 'output'): void {
  if (schema.format === 'date-time') delete schema.pattern;
  if (schema.minimum === Number.MIN_SAFE_INTEGER) delete schema.minimum;
  if (schema.maximum === Number.MAX_SAFE_INTEGER) delete schema.maximum;
  if (io === 'output' && schema.additionalProperties === false) delete schema.additionalProperties;
}

/** For `JSON.parse`: gives each member of an object a description, if it has none. */
function described(key: string, value: unknown): unknown {
  if (key !== 'properties') return value;
  const members = Object.entries(value as Record<string, Schema>);
  return Object.fromEntries(
    members.map(([name, member]) => [name, { description: GLOSSARY[name], ...member }]),
  );
}

/** Converts zod's schemas, and gathers those that have an id as the document's components. */
export class SchemaCollector {
  readonly components: Record<string, Schema> = {};

  private convert(source: z.ZodType, io: 'input' | 'output'): Schema {
    const converted = z.toJSONSchema(source, { io, override: ({ jsonSchema }) => tidy(jsonSchema, io) });
    const relinked: Schema = JSON.parse(
      JSON.stringify(converted).replaceAll('"#/$defs/', `"${COMPONENTS}`),
      described,
    );
    const { $schema: _dialect, $defs, ...schema } = relinked;
    Object.assign(this.components, $defs);
    return schema;
  }

  request(source: z.ZodType): Schema {
    return this.convert(source, 'input');
  }

  answer(source: z.ZodType): Schema {
    return this.convert(source, 'output');
  }
}

export function asJson(schema: Schema): Content {
  return { 'application/json': { schema } };
}
