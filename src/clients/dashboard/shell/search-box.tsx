import type { ReactNode, SyntheticEvent } from 'react';
import { navigate } from '../navigation/location.js';

export function SearchBox({ onSearch }: { onSearch(): void }): ReactNode {
  function search(event: SyntheticEvent<HTMLFormElement>): void {
    event.preventDefault();
    const q = String(new FormData(event.currentTarget).get('q')).trim();
    if (!q) return;
    event.currentTarget.reset();
    navigate(`/search?${new URLSearchParams({ q })}`);
    onSearch();
  }

  return (
    <form className="search-box" onSubmit={search}>
      <input
        type="search"
        name="q"
        aria-label="Search"
        placeholder="Search"
        maxLength={200}
        autoComplete="off"
      />
    </form>
  );
}
