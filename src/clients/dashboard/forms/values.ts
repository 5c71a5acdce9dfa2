import { momentOf } from '../text/zone.js';

/** A problem that is found before any request, to be shown at its field. */
export class FieldError extends Error {
  constructor(
    readonly field: string,
    message: string,
  ) {
    super(message);
  }
}

const GROUPED = /^\d{1,3}(,\d{3})+$/;

function wholeNumber(name: string, text: string): number {
  const digits = GROUPED.test(text) ? text.replaceAll(',', '') : text;
  if (!/^\d{1,15}$/.test(digits)) throw new FieldError(name, `“${text}” is not a whole number`);
  return Number(digits);
}

/** Drops a currency, and commas that can only group digits. "1,500" may mean one and a half, so the API refuses it. */
export function plainAmount(text: string): string {
  const amount = text.replace(/^(US)?\$\s*|\s*(USDC?|\$)$/gi, '');
  return /^[1-9]\d{0,2}((,\d{3})+\.\d*|(,\d{3}){2,})$/.test(amount) ? amount.replaceAll(',', '') : amount;
}

/** What a form holds. Amounts are read as text, and only the API parses them. */
export class Values {
  readonly #form: HTMLFormElement;
  readonly #data: FormData;

  readonly #initial: Values | undefined;

  /** `initial` is what the form held when it opened. */
  constructor(form: HTMLFormElement, initial?: Values) {
    this.#initial = initial;
    this.#form = form;
    this.#data = new FormData(form);
  }

  all(name: string): string[] {
    return this.#data.getAll(name).map(String);
  }

  /** As typed, with any space around it. */
  exact(name: string): string {
    return this.all(name)[0] ?? '';
  }

  text(name: string): string {
    const text = this.exact(name).trim();
    const input = this.#form.elements.namedItem(name);
    return (input instanceof HTMLInputElement && input.inputMode === 'decimal' && plainAmount(text)) || text;
  }

  optional(name: string): string | null {
    return this.text(name) || null;
  }

  isChecked(name: string): boolean {
    return this.#data.has(name);
  }

  /** The fields that read differently than when the form opened. */
  edited<Fields extends object>(read: (values: Values) => Fields): Partial<Fields> {
    const before: Partial<Fields> = this.#initial ? read(this.#initial) : {};
    const isEdited = ([name, value]: [string, unknown]): boolean =>
      value !== undefined && JSON.stringify(value) !== JSON.stringify(before[name as keyof Fields]);
    return Object.fromEntries(Object.entries(read(this)).filter(isEdited)) as Partial<Fields>;
  }

  lines(name: string): string[] {
    return this.text(name)
      .split('\n')
      .map((line) => line.trim())
      .filter(Boolean);
  }

  /** Lines of a name, the separator and a value. */
  pairs(name: string, separator: ':' | '='): Record<string, string> {
    const pairs = this.lines(name).map((line) => {
      const at = line.indexOf(separator);
      if (at < 1) throw new FieldError(name, `each line must have a name, “${separator}” and a value`);
      return [line.slice(0, at).trim(), line.slice(at + 1).trim()];
    });
    const named = Object.fromEntries(pairs);
    if (Object.keys(named).length < pairs.length) throw new FieldError(name, 'has a name twice');
    return named;
  }

  /** Entries separated by commas, spaces or lines. */
  list(name: string): string[] {
    return this.text(name)
      .split(/[\s,]+/)
      .filter(Boolean);
  }

  number(name: string): number {
    if (!this.text(name)) throw new FieldError(name, 'is required');
    return wholeNumber(name, this.text(name));
  }

  optionalNumber(name: string): number | null {
    return this.text(name) ? this.number(name) : null;
  }

  /** A list of whole numbers. In "60, 3,600" the comma without a space after it groups digits. */
  numbers(name: string): number[] {
    const entries = this.text(name)
      .split(/,\s+|,$|[\s;]+/)
      .filter(Boolean);
    if (entries.length === 1 && GROUPED.test(entries[0] ?? ''))
      throw new FieldError(
        name,
        `“${entries[0]}” could be one number or several. Put a space after a comma, or leave it out`,
      );
    return entries
      .flatMap((entry) => (GROUPED.test(entry) ? entry : entry.split(',')))
      .map((entry) => wholeNumber(name, entry));
  }

  percentages(name: string): number[] {
    const entries = this.list(name).filter((entry) => entry !== '%');
    return entries.map((entry) => wholeNumber(name, entry.replace(/%$/, '')));
  }

  /** A `DurationField`. */
  seconds(name: string): number {
    return this.number(name) * this.number(`${name}:unit`);
  }

  /** A `datetime-local` input, as ISO 8601. */
  time(name: string): string | null {
    if (!this.text(name)) return null;
    const moment = momentOf(this.text(name));
    if (!moment) throw new FieldError(name, 'is not a date');
    return moment;
  }
}
