// Rewrites the catalogue in docs/reference/webhooks.md from the built schemas. With --print it prints the page instead.
import { readFileSync, writeFileSync } from 'node:fs';
import { z } from 'zod';
import { eventData } from '../../dist/src/contracts/schemas/event-data.js';
import { formats } from '../../dist/src/events/webhooks/formats/index.js';

const PAGE = new URL('../../docs/reference/webhooks.md', import.meta.url);
const BETWEEN_MARKERS = /(?<=<!-- catalogue:start -->\n).*(?=<!-- catalogue:end -->)/s;

const code = (text) => `\`${text}\``;
const events = Object.entries(eventData);
const otherFormats = Object.values(formats).filter(({ name }) => name !== 'standard');

function table(head, rows) {
  return [head, head.map(() => '---'), ...rows].map((cells) => `| ${cells.join(' | ')} |`).join('\n');
}

/** The API's objects that events carry, by name. */
const objects = new Map();

/** The named object that a schema describes again. */
function nameOf(schema) {
  const id = z.globalRegistry.get(schema)?.id;
  if (!id) return schema._zod.parent && nameOf(schema._zod.parent);
  objects.set(id, Object.keys(schema.shape));
  return id;
}

function dataOf(schema) {
  if (schema instanceof z.ZodUnion) return schema.options.map(dataOf).join(' or ');
  const name = nameOf(schema);
  if (name) return name;
  const fields = Object.keys(schema.shape);
  const [base, inherited = []] =
    [...objects].find(([, own]) => own.every((field) => fields.includes(field))) ?? [];
  const added = fields
    .filter((field) => !inherited.includes(field))
    .map(code)
    .join(', ');
  return base ? `${base}, with ${added}` : added;
}

const meanings = events.map(([type, schema]) => [code(type), schema.description, dataOf(schema)]);
const names = events
  .map(([type]) => [type, ...otherFormats.map((format) => format.names[type])])
  .filter(([, ...others]) => others.some(Boolean))
  .map((row) => row.map((name) => (name ? code(name) : '')));
const fields = [...objects].map(([name, own]) => [name, own.map(code).join(', ')]);

const catalogue = [
  table(['Event', 'Meaning', '`data`'], meanings),
  table(['Object', 'Fields'], fields),
  table(['`standard`', ...otherFormats.map(({ name }) => code(name))], names),
].join('\n\n');

const page = readFileSync(PAGE, 'utf8').replace(BETWEEN_MARKERS, () => `\n${catalogue}\n\n`);
if (process.argv.includes('--print')) process.stdout.write(page);
else writeFileSync(PAGE, page);
