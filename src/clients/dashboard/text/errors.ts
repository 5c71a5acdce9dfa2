// The API speaks to programs. These are its errors as a person should read them.

import { ConnectionError } from '../../../../clients/typescript/src/errors.js';
import { fullTime } from './times.js';
import { capitalised } from './words.js';

const REWORDINGS: Array<[RegExp, string]> = [
  [/The request may have been stored: .*/, 'Trying again is safe.'],
  [/^until: must be later than since/, 'The period must end after it begins'],
  [/must be later than since/, 'must be later than the start'],
  [/wallet with the id or agent_id/, 'agent'],
  [/send null/g, 'leave it empty'],
  [/^([a-z_.]+): (?=must|is|names|can|has)/, '$1 '],
  [/\bagent_id\b/g, 'agent'],
  [/(?<![\w"“/.-])([a-z]+)_([a-z]+)(?:_([a-z]+))?(?![\w"”/-])/g, '$1 $2 $3'],
  [/ +(?=[ .,:;]|$)/g, ''],
];

export function inPlainWords(message: string): string {
  const worded = REWORDINGS.reduce(
    (text, [pattern, replacement]) => text.replace(pattern, replacement),
    message,
  );
  return worded.replace(/\d{4}-\d\d-\d\dT[\d:.]+Z/g, fullTime);
}

export function messageOf(error: unknown): string {
  if (error instanceof ConnectionError) return 'Purser did not answer. Check that it is running.';
  return capitalised(inPlainWords(error instanceof Error ? error.message : String(error)));
}

/** A field's value in a sentence or a cell. */
export function valueInWords(value: unknown): string {
  if (typeof value === 'boolean') return value ? 'yes' : 'no';
  if (typeof value === 'string') return /^\d{4}-\d\d-\d\dT[\d:.]+Z$/.test(value) ? fullTime(value) : value;
  if (typeof value !== 'object') return String(value ?? 'none');
  const parts = Array.isArray(value)
    ? value.map(valueInWords)
    : Object.entries(value ?? {}).map(
        ([name, member]) => `${name.replaceAll('_', ' ')} ${valueInWords(member)}`,
      );
  return parts.join(', ') || 'none';
}
