// Which of an endpoint's routes prices a request. Servers read many spellings of a path as the same, so a request costs
// the most of any route that it could be read as.

import { fullyDecoded } from './upstream-url.js';

export interface PriceRoute {
  /** `*` for any. */
  method: string;
  /** It can end in `*`. */
  path: string;
  /** Null for a 404. */
  price: bigint | null;
}

function fits(pattern: string, path: string): boolean {
  return pattern.endsWith('*') ? path.startsWith(pattern.slice(0, -1)) : path === pattern;
}

function fitsAsWritten({ path: pattern }: PriceRoute, path: string): boolean {
  return fits(pattern, path) || fits(pattern.replace(/[^ -~]+/g, encodeURI), path);
}

/** Without all that some server ignores: encoding, case, parameters, and empty segments or dots and spaces around one. */
function normalised(path: string): string {
  const plain = fullyDecoded(path)
    .toUpperCase()
    .toLowerCase()
    .replace(/[?#].*/s, '');
  const segments = plain.split(/[/\\]/).map((segment) =>
    segment
      .replace(/;.*/s, '')
      .trim()
      .replace(/(?<![. ])[. ]+$/, ''),
  );
  return segments.join('/').replace(/\/+/g, '/');
}

function couldBe({ path: written }: PriceRoute, path: string): boolean {
  const bare = (text: string): string => text.replace(/\/$/, '');
  const pattern = normalised(written);
  if (pattern.endsWith('*')) return fits(pattern, `${bare(path)}/`);
  // Some frameworks take "/chat.json" for "/chat".
  return [bare(path), bare(path).replace(/\.\w+$/, '')].includes(bare(pattern));
}

function dearer(one: PriceRoute, other: PriceRoute): PriceRoute {
  return one.price !== null && (other.price === null || other.price > one.price) ? other : one;
}

/** `path` is what follows the slug, as the buyer wrote it. `price` covers what no route does. */
export function routeFor(routes: PriceRoute[], price: bigint, method: string, path: string): PriceRoute {
  const rest = { method: '*', path: '*', price };
  const candidates = [
    ...routes.filter((route) => ['*', method === 'HEAD' ? 'GET' : method].includes(route.method)),
    rest,
  ];
  const index = candidates.findIndex((route) => fitsAsWritten(route, path));
  const written = candidates[index] ?? rest;
  // That is the seller's own spelling.
  if (!written.path.endsWith('*')) return written;
  const plain = normalised(path);
  const asRead = candidates.find((route) => fits(normalised(route.path), plain)) ?? rest;
  return [asRead, ...candidates.slice(0, index).filter((route) => couldBe(route, plain))].reduce(
    dearer,
    written,
  );
}

/** The method that a path is sold for, which an index that probes it may not have tried. */
export function soldMethod(routes: PriceRoute[], tried: string, path: string): string {
  const methods = routes
    .filter((route) => route.price && fitsAsWritten(route, path))
    .map(({ method }) => method);
  return methods.includes(tried) || methods.includes('*') ? tried : (methods[0] ?? tried);
}
