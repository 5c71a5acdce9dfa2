/** The wait that a `Retry-After` header asks for, in milliseconds from `now`. Zero if it cannot be read. */
export function askedWaitMs(header: string | string[] | undefined, now: number): number {
  const text = [header].flat()[0]?.trim() ?? '';
  // `Date.parse` makes a date of nearly anything, "-5" included.
  const asked = text.endsWith(' GMT') ? Date.parse(text) - now : Number(text) * 1000;
  return asked > 0 ? Math.ceil(asked) : 0;
}
