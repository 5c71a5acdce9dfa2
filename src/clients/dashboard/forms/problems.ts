import { ApiError, ConnectionError } from '../../../../clients/typescript/src/errors.js';
import { grouped } from '../text/amounts.js';
import { inPlainWords, messageOf } from '../text/errors.js';
import { duration } from '../text/times.js';
import { capitalised } from '../text/words.js';
import { FieldError } from './values.js';

export interface Problems {
  /** By the name of an input. */
  fields: Record<string, string>;
  /** What belongs to no input of the form. */
  general?: string;
}

function fieldProblems(error: unknown): Array<{ field: string; message: string }> {
  if (error instanceof FieldError) return [error];
  if (!(error instanceof ApiError) || !error.field) return [];
  const { field, message, body } = error;
  return body.problems ?? [{ field, message: message.replace(`${field}: `, '') }];
}

function generalProblem(error: unknown): string {
  if (error instanceof ConnectionError) {
    return 'Purser did not answer, so this may or may not have been done. Sending this form again is safe.';
  }
  if (error instanceof ApiError && error.code === 'idempotency_conflict') {
    return 'This form was already accepted with its earlier values. Close it to see the result.';
  }
  return messageOf(error);
}

/** `part` is what the API's field has beyond the input's name: an entry of a list, or a header's name. */
function problemAt(form: HTMLFormElement, name: string, part: string, message: string): string {
  const [, least, most] = /whole number from (\d+) to (\d+)/.exec(message) ?? [];
  if (least && most && form.elements.namedItem(`${name}:unit`))
    return `Must be between ${duration(Number(least))} and ${duration(Number(most))}`;
  const cause = inPlainWords(message).replace(
    /\b(from \d+ to )(\d{5,})$/,
    (_all, start, end) => start + grouped(end),
  );
  const index = /^\[(\d+)\]/.exec(part)?.[1];
  if (index) return `Entry ${Number(index) + 1} ${cause}`;
  return part ? `“${part.replace(/^\.|^\["|"\]$/g, '')}” ${cause}` : capitalised(cause);
}

/** Inputs are named as the API's fields, so `allowed_domains[2]` finds `allowed_domains`. */
export function problemsOf(error: unknown, form: HTMLFormElement): Problems {
  const found = fieldProblems(error);
  const fields: Problems['fields'] = {};
  let isAllShown = found.length > 0;
  for (const { field, message } of found) {
    const name = [field, field.replace(/[.[].*/, '')].find((each) => form.elements.namedItem(each));
    if (name) fields[name] ??= problemAt(form, name, field.slice(name.length), message);
    else isAllShown = false;
  }
  return { fields, general: isAllShown ? undefined : generalProblem(error) };
}

export function revealFirstProblem(form: HTMLFormElement): void {
  const input = form.querySelector<HTMLElement>('[aria-invalid="true"]');
  input?.closest('details')?.setAttribute('open', '');
  input?.focus();
  if (!input) form.querySelector('[role="alert"]')?.scrollIntoView({ block: 'nearest' });
}
