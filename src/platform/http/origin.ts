import type { Request } from 'express';
import { MAX_URL_LENGTH } from '../../contracts/schemas/fields.js';
import { invalid } from '../errors.js';
import type { Platform } from '../platform.js';

/** The API's URL as its clients see it, with no slash at its end. */
export function publicUrlOf({ options }: Pick<Platform, 'options'>, request: Request): string {
  if (options.publicUrl) return options.publicUrl;
  const url = `${request.protocol}://${request.get('host') ?? ''}`;
  if (url.length > 300 || !URL.canParse(url)) throw invalid('Host', 'must be a host name or an address');
  return new URL(url).origin;
}

/** The URL that a challenge names. It travels in a header, hence the limit. */
export function requestedUrlOf(services: Pick<Platform, 'options'>, request: Request): string {
  const target = request.path + (/\?.*/s.exec(request.originalUrl)?.[0] ?? '');
  if (target.length > MAX_URL_LENGTH)
    throw invalid('path', `must be at most ${MAX_URL_LENGTH} characters long with its query`);
  return publicUrlOf(services, request) + target;
}

/** An older nginx speaks HTTP/1.0, most other proxies add this header, and an operator who has one sets the URL. */
export function isBehindProxy({ options }: Pick<Platform, 'options'>, request: Request): boolean {
  return (
    Boolean(options.publicUrl) ||
    request.httpVersion === '1.0' ||
    request.get('x-forwarded-for') !== undefined
  );
}
