// Flags and YAML give text. What that text means is for the field's schema to say, so "007" stays a name, and an amount
// keeps all its digits whether or not it was quoted.

import { z } from 'zod';

type Schema = z.core.JSONSchema.BaseSchema;

export function jsonSchemaOf(schema: z.ZodType): Schema {
  return z.toJSONSchema(schema, { io: 'input', unrepresentable: 'any' });
}

/** The first of a schema's alternatives that has this type. */
export function alternative(schema: Schema | boolean | undefined, type: string): Schema | undefined {
  if (typeof schema !== 'object') return undefined;
  return [schema.type].flat().includes(type as never)
    ? schema
    : schema.anyOf?.map((one) => alternative(one, type)).find(Boolean);
}

/** Turns the texts in a value into what the schema takes. What does not fit is left for the schema to refuse. */
export function typed(value: unknown, schema: Schema | boolean | undefined): unknown {
  if (Array.isArray(value))
    return value.map((item) => typed(item, alternative(schema, 'array')?.items as Schema));
  if (value && typeof value === 'object') {
    const properties = alternative(schema, 'object')?.properties ?? {};
    return Object.fromEntries(
      Object.entries(value).map(([name, member]) => [name, typed(member, properties[name])]),
    );
  }
  if (typeof value !== 'string' || alternative(schema, 'string')) return value;
  if (alternative(schema, 'integer') && /^\d{1,15}$/.test(value)) return Number(value);
  if (alternative(schema, 'boolean') && /^(true|yes|on|false|no|off)$/i.test(value))
    return /^(true|yes|on)$/i.test(value);
  return value;
}
