import { unescape as decodeLeniently } from 'node:querystring';
import { invalid } from '../../platform/errors.js';

/** Servers differ in how often they decode a path, so every depth must be harmless. */
const MAX_DECODINGS = 3;
/** `..` as a segment, also with the parameters, dots and spaces that some servers strip from one. */
const PARENT_SEGMENT = /(?:^|[/\\])\s*\.\.[.\s]*(?:$|[/\\;?#])/;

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

/** Puts a buyer's sub-path and query, as they were written, under the seller's URL. The seller's parameters win. */
export function upstreamUrl(base: string, subPath: string, query: string): string {
  checkSubPath(subPath);
  const url = new URL(base);
  if (subPath !== '') url.pathname = url.pathname.replace(/\/$/, '') + subPath;
  const isSellers = (pair: string): boolean =>
    [...new URLSearchParams(pair).keys()].some((name) => url.searchParams.has(name));
  const pairs = [url.search.slice(1), ...query.split('&').filter((pair) => !isSellers(pair))];
  url.search = pairs.filter((pair) => pair !== '').join('&');
  return url.href;
}
