import type { ReactNode } from 'react';
import { type RefObject, type SyntheticEvent, useEffect, useRef } from 'react';
import { changeSearch, useSearch } from '../navigation/location.js';
import { inWords } from '../text/words.js';

/** A cursor belongs to the filters under which it was made. */
export function setFilter(name: string, value: string): void {
  changeSearch({ [name]: value, page: '' });
}

/** The parameter's value, if it is one of `choices`. */
export function useChoice<Choice extends string>(
  name: string,
  choices: readonly Choice[],
): Choice | undefined {
  const value = useSearch().get(name);
  return choices.find((choice) => choice === value);
}

export function StatusFilter({ choices }: { choices: readonly string[] }): ReactNode {
  const status = useChoice('status', choices) ?? '';
  return (
    <select aria-label="Status" value={status} onChange={({ target }) => setFilter('status', target.value)}>
      <option value="">Any status</option>
      {choices.map((choice) => (
        <option key={choice} value={choice}>
          {inWords(choice)}
        </option>
      ))}
    </select>
  );
}

/** Filters on Enter, when the focus leaves, and when it is emptied. */
export function TextFilter({ name, label }: { name: string; label: string }): ReactNode {
  const applied = useSearch().get(name) ?? '';

  function apply({ currentTarget }: SyntheticEvent<HTMLInputElement>): void {
    if (currentTarget.value.trim() !== applied) setFilter(name, currentTarget.value.trim());
  }

  return (
    <input
      type="search"
      ref={useShown(applied)}
      aria-label={label}
      placeholder={label}
      onBlur={apply}
      onChange={(event) => event.target.value === '' && apply(event)}
      onKeyDown={(event) => event.key === 'Enter' && apply(event)}
    />
  );
}

/** Keeps an input that is typed into freely in step with the address, which a link can change too. */
export function useShown(value: string): RefObject<HTMLInputElement | null> {
  const input = useRef<HTMLInputElement>(null);
  useEffect(() => {
    if (input.current && input.current.value !== value) input.current.value = value;
  }, [value]);
  return input;
}

function DateFilter({ name, label, preset }: { name: string; label: string; preset?: string }): ReactNode {
  const shown = useShown(useSearch().get(name) ?? preset ?? '');
  // A year that is still being typed reads 0020.
  return (
    <label className="muted dated">
      {label}
      <input
        type="date"
        ref={shown}
        onChange={({ target }) => !target.value.startsWith('0') && setFilter(name, target.value)}
      />
    </label>
  );
}

/** Whole days in UTC, as `since` and `until`. */
export function PeriodFilter({ since }: { since?: string }): ReactNode {
  return (
    <>
      <DateFilter name="since" label="From (UTC)" preset={since} />
      <DateFilter name="until" label="Through" />
    </>
  );
}
