// What a request to the proxy asks for, and what of it goes on to the seller.

import { isUtf8 } from 'node:buffer';
import { unescape as decodeLeniently } from 'node:querystring';
import type { Request } from 'express';
import { z } from 'zod';
import { PROXY_HEADERS } from '../../../contracts/proxy-headers.js';
import { httpUrl } from '../../../contracts/schemas/fields.js';
import type { CallOptions } from '../../../contracts/schemas/paid-call.js';
import { callOptions, headerProblem } from '../../../contracts/schemas/paid-call.js';
import { invalid } from '../../../platform/errors.js';
import { hopByHopIn } from '../../../platform/http/hop-by-hop.js';
import { checkValues } from '../../../platform/http/json-body.js';
import { validate } from '../../../platform/http/validate.js';
import { holdsKey } from '../../orgs/api-keys.js';
import { presentedKey } from '../../orgs/authenticate.js';
import { endToEnd } from '../calls/exchange.js';

const TARGET = /^\/proxy\/(https?)(?::\/\/?|\/)([^/?]*)(.*)$/is;
const AUTHORITY = /^([\w.-]+|\[[0-9a-f:.]+\])(:\d{1,5})?$/i;
/** They are for Purser, or a proxy in front of it has added them. */
const FOR_PURSER = /^(purser-.*|x-agent-id|proxy-.*|forwarded|x-forwarded-.*|x-real-ip)$/;
export const OWN_COOKIE = /^\s*(__host-|__secure-)?purser/i;
const METHODS_REFUSED = ['TRACE', 'CONNECT'];

const KNOWN_HEADERS = [...Object.values(PROXY_HEADERS), 'Purser-Key', 'Purser-Buy-Again'];

/** Of a request whose Authorization is the seller's, the Purser key is in another header. */
export function proxyKeyOf(request: Request): string | undefined {
  const usual = [presentedKey(request), request.get('x-api-key')];
  return request.get('purser-key') ?? usual.find((key) => key && holdsKey(key)) ?? usual[0];
}

/** The seller's URL. Its host comes from the first segment alone, whatever follows. */
export function targetOf({ url, method }: Pick<Request, 'url' | 'method'>): string {
  const [, scheme, written = '', rest] = TARGET.exec(url) ?? [];
  const authority = written.replace(/%5b/i, '[').replace(/%5d/i, ']').replace(/%3a/gi, ':');
  if (!scheme || !AUTHORITY.test(authority))
    throw invalid('url', 'must be /proxy/https/{host[:port]}/{path}, with the host in ASCII and no login');
  if (METHODS_REFUSED.includes(method)) throw invalid('method', `${method} is not passed on`);
  const target = validate(httpUrl, `${scheme.toLowerCase()}://${authority}${rest}`, 'url');
  if (holdsKey(decodeLeniently(target)))
    throw invalid('url', 'holds a Purser key, which the seller would see. Send it in a header');
  return new URL(target).href;
}

/** A misspelt option is refused: it may have been meant as a limit. */
export function optionsOf(request: Request): CallOptions & { buysAgain: boolean } {
  const known = KNOWN_HEADERS.map((name) => name.toLowerCase());
  const unknown = Object.keys(request.headers).find(
    (name) => name.startsWith('purser-') && !known.includes(name),
  );
  if (unknown)
    throw invalid(unknown.slice(0, 100), `is not a known header; they are ${KNOWN_HEADERS.join(', ')}`);

  const options = Object.entries(PROXY_HEADERS).map(([field, name]) => {
    const given = request.get(name);
    const bytes = Buffer.from(given ?? '', 'latin1');
    let value: unknown = given === undefined ? undefined : isUtf8(bytes) ? bytes.toString() : given;
    if (field === 'metadata' && typeof value === 'string') {
      try {
        value = JSON.parse(value);
      } catch {
        throw invalid(name, 'must be a JSON object, such as {"task": "42"}');
      }
      checkValues(value, name);
    }
    return [field, validate<unknown>(callOptions.shape[field as keyof CallOptions], value, name)];
  });
  const again = validate(
    z.enum(['true', 'false']).optional(),
    request.get('purser-buy-again')?.toLowerCase(),
    'Purser-Buy-Again',
  );
  return { ...Object.fromEntries(options), buysAgain: again === 'true' };
}

function revealsKey(value: string): boolean {
  const login = /^basic\s+(\S+)/i.exec(value)?.[1] ?? '';
  return holdsKey(value) || holdsKey(Buffer.from(login, 'base64').toString('latin1'));
}

export function forwardedHeaders(request: Request): Record<string, string> {
  const hopByHop = hopByHopIn(request.headers.connection);
  const cookie = request.headers.cookie
    ?.split(';')
    .filter((pair) => !OWN_COOKIE.test(pair))
    .join(';')
    .trim();
  const kept = Object.entries(endToEnd({ ...request.headers, cookie })).filter(
    ([name, value]) =>
      !FOR_PURSER.test(name) &&
      !hopByHop.includes(name) &&
      !holdsKey(name) &&
      !revealsKey(value) &&
      (name !== 'cookie' || value),
  );
  for (const [name, value] of kept) {
    const problem = headerProblem(name, value);
    if (problem) throw invalid(name.slice(0, 100), problem);
  }
  return Object.fromEntries(kept);
}
