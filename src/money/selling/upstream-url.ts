import { unescape as decodeLeniently } from 'node:querystring';
import { invalid } from '../../platform/errors.js';
import { basicLogin } from '../../platform/outbound/login.js';

/** Servers differ in how often they decode a path, so every depth must be harmless. */
const MAX_DECODINGS = 3;
/** `..` as a segment, also with the parameters, dots and spaces that some servers strip from one. */
const PARENT_SEGMENT = /(?:^|[/\\])\s*\.\.[.\s]*(?:$|[/\\;?#])/;

/** A path as far as any server would decode it. */
export function fullyDecoded(written: string): string {
  let path = written;
  for (let decodings = 0; decodings < MAX_DECODINGS; decodings += 1)
    path = decodeLeniently(path).normalize('NFKC');
  return path;
}

function checkSubPath(subPath: string): void {
  let path = subPath;
  for (let decodings = 0; decodings <= MAX_DECODINGS; decodings += 1) {
    if (PARENT_SEGMENT.test(path) || /\p{Cc}/u.test(path)) {
      throw invalid('path', 'must hold no ".." segment and no control character, encoded or not');
    }
    const decoded = decodeLeniently(path).normalize('NFKC');
    if (decoded === path) return;
    path = decoded;
  }
  throw invalid('path', `must not be percent-encoded more than ${MAX_DECODINGS} times over`);
}

function buyersPairs(query: string, sellers: URL): string[] {
  // A URL drops these characters, which could turn a buyer's name into one of the seller's.
  return query
    .replace(/[\t\r\n]/g, '')
    .split('&')
    .filter((pair) => ![...new URLSearchParams(pair).keys()].some((name) => sellers.searchParams.has(name)));
}

/** Puts a buyer's sub-path and query, as they were written, under the seller's URL. The seller's parameters win. */
export function upstreamUrl(base: string, subPath: string, query: string): string {
  checkSubPath(subPath);
  const url = new URL(base);
  if (subPath !== '') url.pathname = url.pathname.replace(/\/$/, '') + subPath;
  const pairs = [url.search.slice(1), ...buyersPairs(query, url)];
  url.search = pairs.filter((pair) => pair !== '').join('&');
  return url.href;
}

/** One upstream request, as the seller and the buyer each name its resource. */
export interface Shopfront {
  /** The seller's `upstream_url`. */
  soldUrl: string;
  /** What was requested of the upstream. */
  url: string;
  /** Where the resource is sold. */
  publicUrl: string;
}

/** A URL in an upstream's header, as the buyer can request it. Undefined if it is a part of the upstream that is not on sale. */
export function publicLocation(
  reference: string,
  { soldUrl, url, publicUrl }: Shopfront,
): string | undefined {
  if (!URL.canParse(reference, url)) return undefined;
  const [target, sold] = [new URL(reference, url), new URL(soldUrl)];
  // An upstream behind a proxy often has its own scheme wrong.
  if (target.host !== sold.host) return reference;
  const root = sold.pathname.replace(/\/$/, '');
  if (!`${target.pathname}/`.startsWith(`${root}/`)) return undefined;
  const query = buyersPairs(target.search.slice(1), sold).join('&');
  return `${publicUrl}${target.pathname.slice(root.length)}${query && `?${query}`}${target.hash}`;
}

/** What in a seller's URL must not reach a buyer. */
export function secretsIn(base: string): string[] {
  const url = new URL(base);
  const values = [url.password, ...url.searchParams.values(), basicLogin(url)?.slice('Basic '.length) ?? ''];
  return values.flatMap((value) => [value, encodeURIComponent(value)]);
}
