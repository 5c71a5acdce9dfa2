import { isHeaderName } from '../../contracts/header-name.js';
import { invalid } from '../errors.js';
import { CONNECTION_HEADERS } from './client.js';

const MAX_HEADERS = 20;
/** Names and values together. Common servers refuse a request with more than 8 KiB of headers. */
const MAX_CHARACTERS = 6000;
const PRINTABLE = /^[\t\x20-\x7e]*$/;

/** Returns a user's headers as they will be sent, or throws a 400 about `field`. `isReserved` gets a name in lower case. */
export function checkedHeaders(
  headers: Record<string, string>,
  field: string,
  isReserved: (name: string) => boolean,
): Record<string, string> {
  const entries = Object.entries(headers).map(([name, value]) => [name, value.trim()] as const);
  if (entries.length > MAX_HEADERS) throw invalid(field, `must hold at most ${MAX_HEADERS} headers`);
  if (entries.flat().join('').length > MAX_CHARACTERS)
    throw invalid(field, `must be at most ${MAX_CHARACTERS} characters long in all`);
  const seen = new Set<string>();
  for (const [name, value] of entries) {
    const member = `${field}.${name.slice(0, 100)}`;
    const lowerCase = name.toLowerCase();
    if (!isHeaderName(name)) throw invalid(member, 'is not a header name: leave out spaces and colons');
    if (CONNECTION_HEADERS.has(lowerCase) || lowerCase === 'content-encoding' || isReserved(lowerCase))
      throw invalid(member, 'is set by Purser and cannot be replaced');
    if (seen.has(lowerCase)) throw invalid(member, 'is given twice; case does not tell headers apart');
    if (!PRINTABLE.test(value)) throw invalid(member, 'must be printable ASCII on one line');
    seen.add(lowerCase);
  }
  return Object.fromEntries(entries);
}
