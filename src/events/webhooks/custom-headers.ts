import { isHeaderName } from '../../contracts/header-name.js';
import { invalid } from '../../platform/errors.js';
import { CONNECTION_HEADERS } from '../../platform/outbound/client.js';
import { formats, newSecret, signedHeaders } from './formats/index.js';

const MAX_HEADERS = 20;
/** Names and values together. Common servers refuse a request with more than 8 KiB of headers. */
const MAX_CHARACTERS = 6000;
const PRINTABLE = /^[\t\x20-\x7e]*$/;

/** Those of every format, so that a change of format cannot make a clash. */
const signing = Object.values(formats).flatMap((format) =>
  Object.keys(signedHeaders(format, { id: '', type: 'ping' }, Buffer.alloc(0), { secrets: [newSecret()] })),
);
const RESERVED = new Set([
  ...CONNECTION_HEADERS,
  'content-encoding',
  ...signing.map((name) => name.toLowerCase()),
]);

/** Answers the headers as they will be sent, or throws a 400. */
export function checkedHeaders(headers: Record<string, string>): Record<string, string> {
  const entries = Object.entries(headers).map(([name, value]) => [name, value.trim()] as const);
  if (entries.length > MAX_HEADERS) throw invalid('headers', `must hold at most ${MAX_HEADERS} headers`);
  if (entries.flat().join('').length > MAX_CHARACTERS) {
    throw invalid('headers', `must be at most ${MAX_CHARACTERS} characters long in all`);
  }
  const seen = new Set<string>();
  for (const [name, value] of entries) {
    const field = `headers.${name.slice(0, 100)}`;
    const lowerCase = name.toLowerCase();
    if (!isHeaderName(name)) throw invalid(field, 'is not a header name: leave out spaces and colons');
    if (RESERVED.has(lowerCase)) throw invalid(field, 'is set by Purser and cannot be replaced');
    if (seen.has(lowerCase)) throw invalid(field, 'is given twice; case does not tell headers apart');
    if (!PRINTABLE.test(value)) throw invalid(field, 'must be printable ASCII on one line');
    seen.add(lowerCase);
  }
  return Object.fromEntries(entries);
}
