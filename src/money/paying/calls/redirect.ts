import { httpUrl } from '../../../contracts/schemas/fields.js';
import type { Reply } from '../../../platform/outbound/client.js';
import type { SellerRequest } from './exchange.js';

export const REDIRECTS = [301, 302, 303, 307, 308];
/** Any other header could be a credential, whatever its name. */
export const FOR_ANY_ORIGIN =
  /^(accept(-language|-encoding)?|content-(type|language|encoding)|range|user-agent)$/;

export function isSameOrigin(one: SellerRequest, other: SellerRequest): boolean {
  return new URL(one.url).origin === new URL(other.url).origin;
}

/** The request that a redirect asks for, by the rules of `fetch`. Undefined if none is to be followed. */
export function redirectOf(request: SellerRequest, { status, headers }: Reply): SellerRequest | undefined {
  const [location] = [headers.location ?? []].flat();
  if (
    !request.followsRedirects ||
    !REDIRECTS.includes(status) ||
    !location ||
    !URL.canParse(location, request.url)
  )
    return undefined;
  const url = httpUrl.safeParse(new URL(location, request.url).href).data;
  if (!url) return undefined;
  const next = { ...request, url, isRedirected: true };
  const becomesGet = status === 303 ? request.method !== 'HEAD' : status < 303 && request.method === 'POST';
  const staysHere = isSameOrigin(request, next);
  const kept = Object.entries(request.headers).filter(
    ([name]) => (staysHere || FOR_ANY_ORIGIN.test(name)) && !(becomesGet && name.startsWith('content-')),
  );
  return { ...next, headers: Object.fromEntries(kept), ...(becomesGet && { method: 'GET', body: null }) };
}
