// A challenge's memo leaves ten bytes to the buyer. They get the 80 bits that end the payment's id, so that no two
// transfers are the same, and a forgotten one tells its request.

import { digitsToHex, hexToDigits, shortTagOf, TAG_LENGTH } from '../../contracts/ids.js';

/** In hex digits, from the memo's "0x" on. */
const OWN_PART = { start: 32, end: 52 };

export function memoFor(id: string, template: string): string {
  return (
    template.slice(0, OWN_PART.start) + digitsToHex(id.slice(-TAG_LENGTH)) + template.slice(OWN_PART.end)
  );
}

export function tagInMemo(memo: string): string {
  return shortTagOf(hexToDigits(memo.slice(OWN_PART.start, OWN_PART.end), TAG_LENGTH));
}
