import type { Request } from 'express';
import ipaddr from 'ipaddr.js';
import { RateLimiterMemory } from 'rate-limiter-flexible';
import { tooManyRequests } from '../../platform/errors.js';

/** Counts one request of a client, or throws the 429. */
export type ClientLimit = (request: Request) => Promise<void>;

const IPV6_NETWORK_PARTS = 4;

/** One holder usually has a whole IPv6 /64, so that counts as one client. */
export function clientOf({ ip = '' }: Request): string {
  if (!ipaddr.isValid(ip)) return '';
  const address = ipaddr.process(ip);
  return address instanceof ipaddr.IPv6
    ? address.parts.slice(0, IPV6_NETWORK_PARTS).join(':')
    : String(address);
}

/** Counted in each API process, so that refusing a flood costs no write. */
export function clientLimit(count: number, what: string, seconds: number): ClientLimit {
  const limiter = new RateLimiterMemory({ points: count, duration: seconds });
  const message = `This address sent more than ${count} ${what} in ${seconds} s.`;
  return async (request) => {
    await limiter.consume(clientOf(request)).catch(({ msBeforeNext }: { msBeforeNext: number }) => {
      throw tooManyRequests(message, Math.max(1, Math.ceil(msBeforeNext / 1000)));
    });
  };
}
