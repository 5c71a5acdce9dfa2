import type { ReactNode } from 'react';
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
