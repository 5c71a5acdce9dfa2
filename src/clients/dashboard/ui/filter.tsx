import type { ReactNode } from 'react';
import { type RefObject, type SyntheticEvent, useEffect, useRef } from 'react';
import type { Choice } from '../forms/fields.js';
import { changeSearch, useSearch } from '../navigation/location.js';
import { inWords } from '../text/words.js';
import { momentOf, monthDays } from '../text/zone.js';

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

interface ChoiceProps {
  name: string;
  label: string;
  /** What stands for no choice. */
  none: string;
  choices: ReadonlyArray<string | Choice>;
}

export function ChoiceFilter({ name, label, none, choices }: ChoiceProps): ReactNode {
  const pairs = choices.map(
    (choice): Choice => (typeof choice === 'string' ? [choice, inWords(choice)] : choice),
  );
  const chosen =
    useChoice(
      name,
      pairs.map(([value]) => value),
    ) ?? '';
  return (
    <select aria-label={label} value={chosen} onChange={({ target }) => setFilter(name, target.value)}>
      <option value="">{none}</option>
      {pairs.map(([value, text]) => (
        <option key={value} value={value}>
          {text}
        </option>
      ))}
    </select>
  );
}

export function StatusFilter({ choices }: { choices: readonly string[] }): ReactNode {
  return <ChoiceFilter name="status" label="Status" none="Any status" choices={choices} />;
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

function DateFilter({
  name,
  label,
  preset = '',
}: {
  name: string;
  label: string;
  preset?: string;
}): ReactNode {
  const applied = useSearch().get(name) ?? preset;
  const input = useRef<HTMLInputElement>(null);

  // Writing to a date that is being typed would move the caret, and its digits to another part.
  function show(): void {
    if (input.current && input.current !== document.activeElement) input.current.value = applied;
  }
  useEffect(show);

  return (
    <label className="muted dated">
      {label}
      <input
        type="date"
        ref={input}
        max="9999-12-31"
        onChange={({ target }) => target.value >= '1971' && setFilter(name, target.value)}
        onBlur={({ target }) => (target.value === '' ? setFilter(name, '') : show())}
      />
    </label>
  );
}

/** Whole days. */
export function PeriodFilter({ since }: { since?: string }): ReactNode {
  return (
    <>
      <DateFilter name="since" label="From" preset={since} />
      <DateFilter name="until" label="Through" />
    </>
  );
}

/** The days of a `PeriodFilter` as moments. Some lists include their `until`, and so need the last moment of its day. */
export function usePeriod({ since = '', isInclusive = false } = {}): {
  since: string | undefined;
  until: string | undefined;
} {
  const search = useSearch();
  const until = momentOf(search.get('until') ?? '', 1);
  return {
    since: momentOf(search.get('since') ?? since),
    until: until && new Date(Date.parse(until) - Number(isInclusive)).toISOString(),
  };
}

export function MonthButtons(): ReactNode {
  const search = useSearch();
  const current = {
    since: search.get('since') ?? monthDays(0).since,
    until: search.get('until') ?? monthDays(0).until,
  };
  return (
    <fieldset className="segments" aria-label="Period">
      {['This month', 'Last month'].map((name, back) => {
        const days = monthDays(-back);
        return (
          <button
            key={name}
            type="button"
            aria-pressed={days.since === current.since && days.until === current.until}
            onClick={() => changeSearch({ ...days, page: '' })}
          >
            {name}
          </button>
        );
      })}
    </fieldset>
  );
}
