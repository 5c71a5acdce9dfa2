import { inputValue, zone } from './zone.js';

export const UNITS = [
  ['day', 86_400],
  ['hour', 3600],
  ['minute', 60],
  ['second', 1],
] as const;

export function fullTime(iso: string): string {
  return new Date(iso).toLocaleString(undefined, {
    dateStyle: 'medium',
    timeStyle: 'long',
    timeZone: zone(),
  });
}

/** With its date, and with its year unless that is this one. */
export function shortTime(iso: string): string {
  const date = new Date(iso);
  const year = inputValue(iso).slice(0, 4) === inputValue(Date.now()).slice(0, 4) ? undefined : 'numeric';
  return date.toLocaleString(undefined, {
    year,
    month: 'short',
    day: 'numeric',
    hour: '2-digit',
    minute: '2-digit',
    hourCycle: 'h23',
    timeZone: zone(),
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

/** Of a date, or of the day of UTC that begins at a time. */
export function dayName(date: string): string {
  return new Date(date).toLocaleDateString(undefined, { month: 'short', day: 'numeric', timeZone: 'UTC' });
}
