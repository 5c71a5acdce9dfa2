export const UNITS = [
  ['day', 86_400],
  ['hour', 3600],
  ['minute', 60],
  ['second', 1],
] as const;

const full = new Intl.DateTimeFormat(undefined, { dateStyle: 'medium', timeStyle: 'long' });

export function fullTime(iso: string): string {
  return full.format(new Date(iso));
}

/** With its date, and with its year unless that is this one. */
export function shortTime(iso: string): string {
  const date = new Date(iso);
  const year = date.getFullYear() === new Date().getFullYear() ? undefined : 'numeric';
  return date.toLocaleString(undefined, {
    year,
    month: 'short',
    day: 'numeric',
    hour: '2-digit',
    minute: '2-digit',
    hourCycle: 'h23',
  });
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
