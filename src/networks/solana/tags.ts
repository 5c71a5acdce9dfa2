// A compact payment leaves no record with its id. So its transaction's memo carries the tag of its request, from which
// `purser reconcile` learns what must not be paid again.

import { randomBytes } from 'node:crypto';
import { digitsToHex, hexToDigits, SHORT_TAG_LENGTH, shortTagOf } from '../../contracts/ids.js';
import { sha256 } from '../../platform/sha256.js';

const BATCH_PREFIX = 'tags:';
/** In hex digits. With six random ones between them they make the 32 of the official x402 client's memo. */
const [TAG_DIGITS, CHECK_DIGITS] = [18, 8];

/** Every batch that pays has one, even with no tags, so that one without is known to be older. */
export function batchMemo(tags: string[]): string {
  return BATCH_PREFIX + tags.join('');
}

export function tagsInBatch(memo: string | undefined): string[] | undefined {
  if (!memo?.startsWith(BATCH_PREFIX)) return undefined;
  return memo.slice(BATCH_PREFIX.length).match(new RegExp(`.{${SHORT_TAG_LENGTH}}`, 'g')) ?? [];
}

function withCheck(hex: string): string {
  return hex + sha256(`purser call ${hex}`).toString('hex').slice(0, CHECK_DIGITS);
}

export function callMemo(paymentId: string): string {
  return withCheck(digitsToHex(shortTagOf(paymentId)) + randomBytes(3).toString('hex'));
}

/** Undefined for a seller's own memo. */
export function tagInCall(memo: string | undefined): string | undefined {
  if (!memo || !/^[0-9a-f]{32}$/.test(memo) || memo !== withCheck(memo.slice(0, -CHECK_DIGITS)))
    return undefined;
  return hexToDigits(memo.slice(0, TAG_DIGITS), SHORT_TAG_LENGTH);
}
