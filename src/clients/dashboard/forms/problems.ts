import { ApiError, ConnectionError } from '../../../../clients/typescript/src/errors.js';
import { messageOf } from '../data/loaded.js';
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

/** Inputs are named as the API's fields, so `allowed_domains[2]` finds `allowed_domains`. */
export function problemsOf(error: unknown, form: HTMLFormElement): Problems {
  const found = fieldProblems(error);
  const fields: Problems['fields'] = {};
  let isAllShown = found.length > 0;
  for (const { field, message } of found) {
    const name = [field, field.replace(/[.[].*/, '')].find((each) => form.elements.namedItem(each));
    const index = /\[(\d+)\]$/.exec(field)?.[1];
    const cause = message.replace('send null', 'leave it empty');
    if (name) fields[name] ??= index ? `Entry ${Number(index) + 1} ${cause}` : capitalised(cause);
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
