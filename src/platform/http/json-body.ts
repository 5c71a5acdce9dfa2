import { isExactNumber } from '../../contracts/amount.js';
import { ApiError, invalid } from '../errors.js';
import { decodeText } from '../text.js';

export const MAX_BODY_BYTES = 1024 * 1024;
const MAX_DEPTH = 32;
/** Members and elements in all. Bounds the time that validation can take. */
const MAX_VALUES = 10_000;
const STRING_OR_NUMBER = /"[^"\\]*(?:\\.[^"\\]*)*"|-?\d[\d.eE+-]*/g;

function malformed(message: string): ApiError {
  return new ApiError(400, 'invalid_json', message);
}

function decode(bytes: Buffer): string {
  try {
    return decodeText(bytes);
  } catch {
    throw malformed('The body is not valid UTF-8. Send JSON encoded as UTF-8.');
  }
}

function checkText(text: string, field: string): void {
  if (text.includes('\0')) throw invalid(field, 'must not contain the NUL character (\\u0000)');
  if (/\p{Surrogate}/u.test(text))
    throw invalid(field, 'holds half of a surrogate pair, which is not valid Unicode');
}

/** Refuses what Postgres cannot store as text, and shapes too large to validate quickly. */
export function checkValues(root: unknown, rootName: string): void {
  let count = 0;
  function visit(value: unknown, path: string[]): void {
    const field = path.join('.').slice(0, 200) || rootName;
    if (typeof value === 'string') checkText(value, field);
    if (typeof value !== 'object' || value === null) return;
    if (path.length >= MAX_DEPTH)
      throw invalid(path[0] ?? field, `is nested more than ${MAX_DEPTH} levels deep`);
    const names = Object.keys(value);
    count += names.length;
    if (count > MAX_VALUES) throw invalid(field, `takes the request past ${MAX_VALUES} values`);
    for (const name of names) {
      checkText(name, field);
      if (name === '__proto__') throw invalid(field, 'must not have a member named __proto__');
      visit((value as Record<string, unknown>)[name], [...path, name.slice(0, 100)]);
    }
  }
  visit(root, []);
}

/** Parsing would round a number with too many digits in silence. As a string it reaches validation whole. */
function quoteInexactNumbers(json: string): string {
  return json.replace(STRING_OR_NUMBER, (token) =>
    token.startsWith('"') || isExactNumber(token) ? token : `"${token}"`,
  );
}

/** Reads a body as JSON whatever its Content-Type says. No body is the empty object. */
export function parseJsonBody(bytes: Buffer): unknown {
  const json = decode(bytes);
  if (json.trim() === '') return {};
  let body: unknown;
  try {
    body = JSON.parse(json);
  } catch (error) {
    throw malformed(`The body is not valid JSON: ${(error as Error).message}`);
  }
  checkValues(body, 'body');
  const exact = quoteInexactNumbers(json);
  return exact === json ? body : JSON.parse(exact);
}
