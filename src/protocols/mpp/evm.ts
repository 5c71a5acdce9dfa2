// MPP's method `evm`, which pays by an EIP-3009 authorization.

import type { Challenge } from 'mppx';
import { keccak256 } from 'ox/Hash';
import { z } from 'zod';
import { baseAddress } from '../../contracts/schemas/network.js';
import { MAX_AUTHORIZATION_SECONDS } from '../../networks/base/wire.js';
import type { EvmMarket } from '../../networks/network.js';
import { clock } from '../../platform/clock.js';
import type { Terms } from '../buying.js';
import { anyRecord, baseUnits, isSameAddress, problemOf } from '../buying.js';

const requestSchema = z.object({
  amount: baseUnits,
  recipient: baseAddress,
  methodDetails: z.object({
    decimals: z.literal(6).optional(),
    credentialTypes: z.array(z.string()).optional(),
    splits: z.array(z.unknown()).optional(),
  }),
});

/** The nonce that binds an authorization to its challenge, as mppx makes it. */
function mppxNonce({ id, realm }: Pick<Challenge.Challenge, 'id' | 'realm'>): string {
  return keccak256(Buffer.from(JSON.stringify([id, realm])), { as: 'Hex' });
}

/** mppx's, and the one that the specification gives. */
export function noncesOf(challenge: Pick<Challenge.Challenge, 'id' | 'realm'>): [string, string] {
  return [mppxNonce(challenge), keccak256(Buffer.from(challenge.id + challenge.realm), { as: 'Hex' })];
}

/** `expiresAt` is the challenge's, in milliseconds since the epoch. */
export function evmTerms(
  challenge: Challenge.Challenge,
  expiresAt: number,
  { chainId, usdc }: EvmMarket,
): Terms | string {
  const { currency, methodDetails } = challenge.request;
  if (anyRecord.parse(methodDetails).chainId !== chainId) return `Purser pays on chain ${chainId}`;
  if (!isSameAddress(currency, usdc)) return `Purser pays in USDC (${usdc})`;
  const request = requestSchema.safeParse(challenge.request);
  if (!request.success) return problemOf(request.error);
  const { amount, recipient: to, methodDetails: details } = request.data;
  if (details.splits?.length) return 'it splits the amount, which one authorization cannot';
  if (!details.credentialTypes?.includes('authorization'))
    return 'it does not take the credential type "authorization", the only one that Purser signs';
  const [nonce, specifiedNonce] = noncesOf(challenge);
  const latest = Math.min(expiresAt / 1000, clock.now() / 1000 + MAX_AUTHORIZATION_SECONDS);
  const authorization = {
    validBefore: Number.isFinite(expiresAt) ? Math.floor(latest) : null,
    nonce,
    specifiedNonce,
  };
  return { network: 'base', to, amount, legs: [{ to, amount }], sponsor: null, authorization };
}
