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
  if (!/^\d{1,15}$/.test(text)) throw new FieldError(name, `“${text}” is not a whole number`);
  return Number(text);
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
    return this.exact(name).trim();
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
