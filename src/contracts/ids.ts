import { monotonicFactory } from 'ulid';

const nextUlid = monotonicFactory();

/** A new id such as `pay_01JF…`. Ids of one prefix sort by the time they were made. */
export function newId(prefix: string): string {
  return `${prefix}_${nextUlid()}`;
}

export function isId(prefix: string, text: string): boolean {
  return text.startsWith(`${prefix}_`) && /^[0-9A-Z]{26}$/.test(text.slice(prefix.length + 1));
}
