import { monotonicFactory } from 'ulid';

const drawn = new Uint8Array(4096);
let used = drawn.length;

/** Draws random bytes in bulk, where `ulid` would ask the system for each of an id's 16 random characters. */
function random(): number {
  if (used === drawn.length) {
    crypto.getRandomValues(drawn);
    used = 0;
  }
  used += 1;
  return (drawn[used - 1] ?? 0) / 256;
}

const nextUlid = monotonicFactory(random);

/** A new id such as `pay_01JF…`. Ids of one prefix sort by the time they were made. */
export function newId(prefix: string): string {
  return `${prefix}_${nextUlid()}`;
}

export function isId(prefix: string, text: string): boolean {
  return text.startsWith(`${prefix}_`) && /^[0-9A-Z]{26}$/.test(text.slice(prefix.length + 1));
}

/** An id as it is stored, if the text is one in any case. */
export function asId(text: string): string | undefined {
  const [, prefix, rest] = /^([a-z]+)_([0-9a-z]{26})$/i.exec(text) ?? [];
  return prefix && rest && `${prefix.toLowerCase()}_${rest.toUpperCase()}`;
}

/** A wallet's funding or withdrawal, or a withdrawal from the treasury. */
export function isTransferId(text: string): boolean {
  return isId('trf', text) || isId('wdr', text);
}

/** The characters after the time, which are random unless a tag takes their place. */
export const TAG_LENGTH = 16;
export const ID_DIGITS = '0123456789ABCDEFGHJKMNPQRSTVWXYZ';

/** A new id that ends in `tag`, if there is one. */
export function taggedId(prefix: string, tag: string | undefined): string {
  const id = newId(prefix);
  return tag ? id.slice(0, -TAG_LENGTH) + tag : id;
}

/** What all the ids of one request end in. In a batch, the two characters before it count the payments. */
export const SHORT_TAG_LENGTH = 14;

export function shortTagOf(idOrTag: string): string {
  return idOrTag.slice(-SHORT_TAG_LENGTH);
}

/** Makes the ids of a batch's payments, at most 1,024, which sort by their `index`. */
export function batchIds(prefix: string, tag: string | undefined): (index: number) => string {
  if (!tag) return () => newId(prefix);
  const start = newId(prefix).slice(0, -TAG_LENGTH);
  return (index) => start + hexToDigits(index.toString(16), TAG_LENGTH - SHORT_TAG_LENGTH) + shortTagOf(tag);
}

/** A part of an id as a number in hex, padded so that parts of equal length give equal lengths. */
export function digitsToHex(digits: string): string {
  const value = [...digits].reduce((sum, digit) => sum * 32n + BigInt(ID_DIGITS.indexOf(digit)), 0n);
  return value.toString(16).padStart(Math.ceil((digits.length * 5) / 4), '0');
}

export function hexToDigits(hex: string, length: number): string {
  const digits = [...BigInt(`0x${hex}`).toString(32).padStart(length, '0')];
  return digits.map((digit) => ID_DIGITS.charAt(Number.parseInt(digit, 32))).join('');
}
