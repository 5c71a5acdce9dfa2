import type { Request } from 'express';
import { MAX_URL_LENGTH } from '../../contracts/schemas/fields.js';
import { invalid } from '../../platform/errors.js';
import type { Services } from '../services.js';

/** The API's URL as buyers see it, with no slash at its end. */
export function publicUrlOf({ options }: Services, request: Request): string {
  if (options.publicUrl) return options.publicUrl;
  const url = `${request.protocol}://${request.get('host') ?? ''}`;
  if (url.length > 300 || !URL.canParse(url)) throw invalid('Host', 'must be a host name or an address');
  return new URL(url).origin;
}

/** The URL that a challenge names. It travels in a header, hence the limit. */
export function requestedUrlOf(services: Services, request: Request): string {
  const target = request.path + (/\?.*/s.exec(request.originalUrl)?.[0] ?? '');
  if (target.length > MAX_URL_LENGTH) {
    throw invalid('path', `must be at most ${MAX_URL_LENGTH} characters long with its query`);
  }
  return publicUrlOf(services, request) + target;
}
