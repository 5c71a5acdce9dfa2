import { html, type Markup } from '../../../platform/http/html.js';
import { nameOf } from '../schemas.js';
import type { Schema } from '../types.js';

export interface Field {
  name: string;
  schema: Schema;
  note?: string | false;
}

function itemsOf(schema: Schema): Schema | undefined {
  return schema.type === 'array' ? (schema.items as Schema) : undefined;
}

function joined(parts: Markup[]): Markup {
  return html`${parts.map((part, index) => html`${index > 0 && ' | '}${part}`)}`;
}

/** A schema's type in one line, with links to the named objects. */
export function typeOf(schema: Schema): Markup {
  if (schema.$ref) return html`<a href="#schema-${nameOf(schema.$ref)}">${nameOf(schema.$ref)}</a>`;
  if (schema.anyOf) return joined(schema.anyOf.map(typeOf));
  const values = schema.enum ?? (schema.const === undefined ? undefined : [schema.const]);
  if (values) return joined(values.map((value) => html`<span class="value">${JSON.stringify(value)}</span>`));
  const items = itemsOf(schema);
  if (items) return html`list of ${typeOf(items)}`;
  return html`${schema.format ?? [schema.type ?? 'any'].flat().join(' | ')}`;
}

/** A schema with what its nullable wrapper hides. */
function unwrapped(schema: Schema): Schema {
  const [only, ...others] = schema.anyOf?.filter(({ type }) => type !== 'null') ?? [];
  return only && others.length === 0 ? { ...only, ...schema } : schema;
}

function boundsOf({ minimum, maximum, maxLength, maxItems, default: usual, examples }: Schema): string[] {
  return [
    maximum !== undefined &&
      (minimum === undefined ? `At most ${maximum}.` : `From ${minimum} to ${maximum}.`),
    maxLength !== undefined && `At most ${maxLength} characters.`,
    maxItems !== undefined && `At most ${maxItems} items.`,
    usual !== undefined && `Default: ${JSON.stringify(usual)}.`,
    examples !== undefined && `Example: ${JSON.stringify(examples[0])}.`,
  ].filter((bound) => bound !== false);
}

/** The members of an object, with those of its unnamed objects after them as `outer.inner`. */
export function fieldsOf(schema: Schema, side: 'request' | 'answer', prefix = ''): Field[] {
  return Object.entries(schema.properties ?? {}).flatMap(([name, member]): Field[] => {
    const isRequired = schema.required?.includes(name) ?? false;
    const note = side === 'request' ? isRequired && 'required' : !isRequired && 'optional';
    const inner = unwrapped(member as Schema);
    const items = itemsOf(inner);
    const nested = fieldsOf(items ?? inner, side, `${prefix}${name}${items ? '[]' : ''}.`);
    return [{ name: prefix + name, schema: member as Schema, note }, ...nested];
  });
}

function row({ name, schema, note }: Field): Markup {
  const inner = unwrapped(schema);
  const text = [inner.description, ...boundsOf(inner)].filter(Boolean).join(' ');
  return html`<div><dt><code>${name}</code>${note && html` <small>${note}</small>`}</dt>
    <dd><span class="type">${typeOf(schema)}</span>${text && html`<p>${text}</p>`}</dd></div>`;
}

export function fieldList(fields: Field[]): Markup {
  return html`${fields.length > 0 && html`<dl>${fields.map(row)}</dl>`}`;
}
