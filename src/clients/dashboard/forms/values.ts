/** A problem that is found before any request, to be shown at its field. */
export class FieldError extends Error {
  constructor(
    readonly field: string,
    message: string,
  ) {
    super(message);
  }
}

function wholeNumber(name: string, text: string): number {
  const digits = /^\d{1,3}(,\d{3})+$/.test(text) ? text.replaceAll(',', '') : text;
  if (!/^\d{1,15}$/.test(digits)) throw new FieldError(name, `“${text}” is not a whole number`);
  return Number(digits);
}

/** Drops a currency, and commas that can only group digits. "1,500" may mean one and a half, so the API refuses it. */
function plainAmount(text: string): string {
  const amount = text.replace(/^(US)?\$\s*|\s*(USDC?|\$)$/gi, '');
  return /^[1-9]\d{0,2}((,\d{3})+\.\d*|(,\d{3}){2,})$/.test(amount) ? amount.replaceAll(',', '') : amount;
}

/** What a form holds. Amounts are read as text, and only the API parses them. */
export class Values {
  readonly #form: HTMLFormElement;
  readonly #data: FormData;

  constructor(form: HTMLFormElement) {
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

  isEdited(name: string): boolean {
    const input = this.#form.elements.namedItem(name) as HTMLInputElement | null;
    if (!input) return false;
    if (input.type === 'checkbox') return input.checked !== input.defaultChecked;
    return input.value !== input.defaultValue;
  }

  /** Entries apart by commas, spaces or lines. */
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

  numbers(name: string): number[] {
    return this.list(name).map((entry) => wholeNumber(name, entry));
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
    const date = new Date(this.text(name));
    if (Number.isNaN(date.getTime())) throw new FieldError(name, 'is not a date');
    return date.toISOString();
  }
}
