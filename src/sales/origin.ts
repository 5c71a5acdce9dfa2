import type { Request } from 'express';
import { invalid } from '../base/errors.js';
import type { Services } from '../services.js';

/** The API's URL as buyers see it, with no slash at its end. */
export function publicUrlOf({ options }: Services, request: Request): string {
  if (options.publicUrl) return options.publicUrl;
  const url = `${request.protocol}://${request.get('host') ?? ''}`;
  if (url.length > 300 || !URL.canParse(url)) throw invalid('Host', 'must be a host name or an address');
  return new URL(url).origin;
}
