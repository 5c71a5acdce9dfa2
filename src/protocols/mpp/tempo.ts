// MPP's method `tempo`, which pays by a signed transaction that the seller submits.

import type { Challenge } from 'mppx';
import { keccak256 } from 'ox/Hash';
import { z } from 'zod';
import { baseAddress } from '../../contracts/schemas/network.js';
import type { TempoMarket } from '../../networks/network.js';
import type { Terms } from '../buying.js';
import { anyRecord, baseUnits, isSameAddress, problemOf } from '../buying.js';

const MAINNET = 4217;
const MEMO_VERSION = 1;
/** The seller names no account for it. */
const SPONSOR = 'the seller';

const requestSchema = z.object({
  amount: baseUnits,
  recipient: baseAddress,
  methodDetails: z
    .object({
      feePayer: z.boolean().optional(),
      memo: z.unknown().optional(),
      splits: z.array(z.unknown()).optional(),
      supportedModes: z.array(z.string()).optional(),
    })
    .default({}),
});

/** Binds a transfer to its challenge. The ten bytes of zero in the middle are the buyer's to fill. */
function memoOf({ id, realm }: Challenge.Challenge): string {
  const hash = (text: string, bytes: number): Uint8Array =>
    keccak256(Buffer.from(text), { as: 'Bytes' }).subarray(0, bytes);
  const parts = [hash('mpp', 4), Buffer.of(MEMO_VERSION), hash(realm, 10), Buffer.alloc(10), hash(id, 7)];
  return `0x${Buffer.concat(parts).toString('hex')}`;
}

/** `expiresAt` is the challenge's, in milliseconds since the epoch. */
export function tempoTerms(
  challenge: Challenge.Challenge,
  expiresAt: number,
  { chainId, token }: TempoMarket,
): Terms | string {
  const { currency, methodDetails } = challenge.request;
  if ((anyRecord.parse(methodDetails).chainId ?? MAINNET) !== chainId)
    return `Purser pays on chain ${chainId}`;
  if (!isSameAddress(currency, token)) return `Purser pays in the token ${token}`;
  const request = requestSchema.safeParse(challenge.request);
  if (!request.success) return problemOf(request.error);
  const { amount, recipient: to, methodDetails: details } = request.data;
  if (details.splits?.length) return 'it splits the amount, which Purser does not do on Tempo';
  if (details.memo) return 'it fixes the memo, by which Purser tells one payment from another';
  if (details.supportedModes?.includes('pull') === false)
    return 'it does not take the mode "pull", the only one that Purser uses';
  const authorization = {
    validBefore: Number.isFinite(expiresAt) ? Math.floor(expiresAt / 1000) : null,
    nonce: memoOf(challenge),
  };
  return {
    network: 'tempo',
    to,
    amount,
    legs: [{ to, amount }],
    sponsor: details.feePayer ? SPONSOR : null,
    authorization,
  };
}
