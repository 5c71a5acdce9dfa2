export const UNITS = [
  ['day', 86_400],
  ['hour', 3600],
  ['minute', 60],
  ['second', 1],
] as const;

const relative = new Intl.RelativeTimeFormat('en', { style: 'narrow' });
const full = new Intl.DateTimeFormat(undefined, { dateStyle: 'medium', timeStyle: 'long' });

export function fullTime(iso: string): string {
  return full.format(new Date(iso));
}

export function relativeTime(iso: string, now: number): string {
  const seconds = (Date.parse(iso) - now) / 1000;
  if (seconds > -60 && seconds < 2) return 'just now';
  const [unit, size] = UNITS.find(([, size]) => Math.abs(seconds) >= size) ?? UNITS[3];
  return relative.format(Math.round(seconds / size), unit);
}

/** The largest unit that says it exactly. */
export function exactUnit(seconds: number): (typeof UNITS)[number] {
  return UNITS.find(([, size]) => seconds % size === 0) ?? UNITS[3];
}

export function duration(seconds: number): string {
  const [unit, size] = exactUnit(seconds);
  return `${seconds / size} ${unit}${seconds === size ? '' : 's'}`;
}

/** The value of a `datetime-local` input, which is in the browser's zone. */
export function localInputValue(time: string | number): string {
  const date = new Date(time);
  return new Date(date.getTime() - date.getTimezoneOffset() * 60_000).toISOString().slice(0, 16);
}
