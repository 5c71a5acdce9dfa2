import { useSyncExternalStore } from 'react';
import { API_URL } from './root.js';

export const BASE = new URL(`${API_URL}/dashboard`).pathname;

function subscribe(listener: () => void): () => void {
  addEventListener('popstate', listener);
  return () => removeEventListener('popstate', listener);
}

function announce(): void {
  dispatchEvent(new PopStateEvent('popstate'));
}

/** `to` is a path below the dashboard's own. */
export function navigate(to: string): void {
  history.pushState(null, '', BASE + to);
  announce();
}

/** The path below the dashboard's own, without a slash at its end. */
export function usePath(): string {
  return useSyncExternalStore(subscribe, () => location.pathname.slice(BASE.length).replace(/\/+$/, ''));
}

/** Filters and pages live in the address, so that a reload and the back button keep them. */
export function useSearch(): URLSearchParams {
  return new URLSearchParams(useSyncExternalStore(subscribe, () => location.search));
}

/** An empty value removes its parameter. */
export function changeSearch(changes: Record<string, string>): void {
  const url = new URL(location.href);
  for (const [name, value] of Object.entries(changes)) {
    if (value) url.searchParams.set(name, value);
    else url.searchParams.delete(name);
  }
  history.replaceState(null, '', url);
  announce();
}
