import { monotonicFactory } from 'ulid';

const drawn = new Uint8Array(4096);
let used = drawn.length;

/** The library's own source asks the system for each of an id's 16 characters. */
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
