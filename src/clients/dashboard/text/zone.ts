// Every time is shown, typed and filtered in one zone.

import { TZDate } from '@date-fns/tz';
import { useSyncExternalStore } from 'react';

const STORED_AS = 'purser.zone';
const OWN_ZONE = new Intl.DateTimeFormat().resolvedOptions().timeZone;
const listeners = new Set<() => void>();

export const ZONES = [...new Set([OWN_ZONE, 'UTC', ...Intl.supportedValuesOf('timeZone')])];

let chosen = ZONES.find((name) => name === localStorage.getItem(STORED_AS)) ?? OWN_ZONE;

export function zone(): string {
  return chosen;
}

export function setZone(name: string): void {
  chosen = name;
  localStorage.setItem(STORED_AS, name);
  for (const listener of listeners) listener();
}

function subscribe(listener: () => void): () => void {
  listeners.add(listener);
  return () => listeners.delete(listener);
}

export function useZone(): string {
  return useSyncExternalStore(subscribe, zone);
}

export function zoneName(name = chosen): string {
  return name.replaceAll('_', ' ');
}

/** The value of a `datetime-local` input. Its first ten characters are that of a `date` input. */
export function inputValue(time: string | number): string {
  return new TZDate(new Date(time).getTime(), chosen).toISOString().slice(0, 16);
}

/** The moment at which such a value begins, so many days later. Undefined if it is no date. */
export function momentOf(value: string, laterDays = 0): string | undefined {
  const parts = /^([1-9]\d{3})-(\d\d)-(\d\d)(?:T(\d\d):(\d\d))?/
    .exec(value)
    ?.slice(1)
    .map((part) => Number(part ?? 0));
  if (!parts) return undefined;
  const [year = 0, month = 1, day = 1, hour = 0, minute = 0] = parts;
  return new Date(new TZDate(year, month - 1, day + laterDays, hour, minute, chosen).getTime()).toISOString();
}

/** The first and the last day of a month: 0 is this one, and -1 the last. */
export function monthDays(offset: number): { since: string; until: string } {
  const [year = 0, month = 1] = inputValue(Date.now()).split('-').map(Number);
  const day = (months: number, date: number): string =>
    new Date(Date.UTC(year, month - 1 + months, date)).toISOString().slice(0, 10);
  return { since: day(offset, 1), until: day(offset + 1, 0) };
}
