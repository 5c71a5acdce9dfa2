import { closest } from 'fastest-levenshtein';
import { EVENT_TYPES } from '../../../contracts/schemas/event.js';
import type { EventType } from '../../../contracts/schemas/event-data.js';
import type { WebhookFormatName } from '../../../contracts/schemas/org.js';
import { invalid } from '../../../platform/errors.js';
import { eventNameIn, type Format, formats } from './index.js';

const ALL = '*';
const everyFormat = Object.values(formats);

/** The names in a format's catalogue. */
export function catalogueOf(format: Format): string[] {
  return [...new Set(Object.values(format.names))];
}

/** Whether a name is the one wanted, or is of the group that `escrow.*` or `*` stands for. */
export function matches(wanted: string, name: string): boolean {
  return wanted === ALL || wanted === name || wanted === `${name.split('.')[0]}.${ALL}`;
}

function holds(format: Format, wanted: string): boolean {
  return catalogueOf(format).some((name) => matches(wanted, name));
}

/** The events that go by `name` in a format. */
export function typesNamed(format: Format, name: string): EventType[] {
  return EVENT_TYPES.filter((type) => eventNameIn(format, type) === name);
}

function unknownName(name: string, known: string[]): string {
  return `${JSON.stringify(name)} is not a known event; did you mean "${closest(name, known)}"?`;
}

/** Why `name` means nothing in a format, with the name that was most likely meant. */
export function nameProblem(format: Format, name: string): string {
  const [meant] = everyFormat.flatMap((other) => typesNamed(other, name));
  if (meant) return `the ${format.name} format calls "${name}" "${eventNameIn(format, meant)}"`;
  const known = EVENT_TYPES.map((type) => eventNameIn(format, type));
  return unknownName(name, known);
}

/** The format whose catalogue holds every one of `names`. A tie goes to `preferred`. */
export function inferFormat(names: string[], preferred: WebhookFormatName): Format {
  const stranger = names.find((name) => !everyFormat.some((format) => holds(format, name)));
  if (stranger !== undefined)
    throw invalid('events', unknownName(stranger, everyFormat.flatMap(catalogueOf)));

  // Slack has the standard names, so they do not imply it.
  const inferable = everyFormat.filter((format) => format !== formats.slack || preferred === 'slack');
  const candidates = inferable.filter((format) => names.every((name) => holds(format, name)));
  const chosen = candidates.length === 1 ? candidates[0] : candidates.find(({ name }) => name === preferred);
  if (chosen) return chosen;
  if (candidates.length === 0) {
    throw invalid('events', 'mixes the names of different formats; use those of one, or set "format"');
  }
  const choice = candidates.map(({ name }) => name).join(', ');
  throw invalid('format', `is required, since these events fit more than one: ${choice}`);
}

/** The standard types that `names` stand for. In the standard format a group stays as it is, and so takes in future types. */
export function subscribedTypes(format: Format, names: string[]): string[] {
  const types = names.flatMap((name): string[] => {
    if (format.names === formats.standard.names && holds(format, name)) return [name];
    if (name === ALL) return Object.keys(format.names);
    const named = EVENT_TYPES.filter((type) => matches(name, eventNameIn(format, type)));
    if (named.length === 0) throw invalid('events', nameProblem(format, name));
    return named;
  });
  return [...new Set(types)];
}
