import { useEffect } from 'react';
import { useSearch as useSearchText, navigate as visit } from 'wouter/use-browser-location';
import { API_URL } from './root.js';

export const BASE = new URL(`${API_URL}/dashboard`).pathname;

/** For code outside components. `to` is a path below the dashboard's own. */
export function navigate(to: string): void {
  visit(BASE + to);
}

/** Filters and pages live in the address, so that a reload and the back button keep them. */
export function useSearch(): URLSearchParams {
  return new URLSearchParams(useSearchText());
}

/** An empty value removes its parameter. */
export function changeSearch(changes: Record<string, string>): void {
  const url = new URL(location.href);
  for (const [name, value] of Object.entries(changes)) {
    if (value) url.searchParams.set(name, value);
    else url.searchParams.delete(name);
  }
  visit(url, { replace: true });
}

const lastSearches = new Map<string, string>();

/** So that a link back to a list keeps its filters. */
export function useRememberedSearch(path: string): void {
  const search = useSearchText();
  useEffect(() => {
    lastSearches.set(path, search && location.search);
  }, [path, search]);
}

export function asLastSeen(path: string): string {
  return path + (lastSearches.get(path) ?? '');
}
