import { sha256 } from '../../../platform/sha256.js';

/** Stands for a hash that is absent, such as the domain of a payment that has no URL. */
export const ZERO_HASH: Buffer = Buffer.alloc(32);

/** The hostname is hashed as given, so lists and payments must normalise it the same way. */
export function domainHash(hostname: string | null | undefined): Buffer {
  return hostname ? sha256(hostname) : ZERO_HASH;
}

export function endpointHash(url: string | null | undefined): Buffer {
  return url ? sha256(url) : ZERO_HASH;
}
