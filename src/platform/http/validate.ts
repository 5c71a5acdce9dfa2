import { closest, distance } from 'fastest-levenshtein';
import { z } from 'zod';
import { ApiError } from '../errors.js';

const MAX_PROBLEMS_SHOWN = 10;

function plainMessage(issue: z.core.$ZodRawIssue): string | undefined {
  if (issue.code === 'invalid_type' || issue.code === 'invalid_value') {
    if (issue.input === undefined) return 'is required';
    if (issue.code === 'invalid_value')
      return `must be one of ${issue.values.map((value) => JSON.stringify(value)).join(', ')}`;
    const expected = issue.expected === 'record' ? 'object' : issue.expected;
    return `must be ${/^[aeiou]/.test(expected) ? 'an' : 'a'} ${expected}`;
  }
  if (issue.code === 'unrecognized_keys') {
    const known = issue.inst instanceof z.ZodObject ? Object.keys(issue.inst.shape) : [];
    const name = (issue.keys[0] ?? '').slice(0, 100);
    const nearest = known.length > 0 ? closest(name, known) : undefined;
    const isNear =
      issue.keys.length === 1 && nearest && distance(name, nearest) <= Math.max(2, nearest.length / 3);
    return isNear ? `is not a known field; did you mean "${nearest}"?` : 'is not a known field';
  }
  return undefined;
}

/** Each fault names one field. */
export function parseOrExplain<Output>(
  schema: z.ZodType<Output>,
  input: unknown,
): { data?: Output; faults: Array<{ path: PropertyKey[]; message: string }> } {
  const { data, error } = schema.safeParse(input, { error: plainMessage });
  const faults = (error?.issues ?? []).flatMap((issue) =>
    issue.code === 'unrecognized_keys'
      ? issue.keys.map((key) => ({ path: [...issue.path, key], message: issue.message }))
      : issue,
  );
  return { data, faults };
}

/** Parses `input`, or throws a 400 that names each field and its cause. */
export function validate<Output>(schema: z.ZodType<Output>, input: unknown, rootName: string): Output {
  const { data, faults } = parseOrExplain(schema, input);
  if (faults.length === 0) return data as Output;
  const problems = faults
    .slice(0, MAX_PROBLEMS_SHOWN)
    .map(({ path, message }) => ({ field: z.core.toDotPath(path).slice(0, 200) || rootName, message }));
  const message = problems.map(({ field, message }) => `${field}: ${message}`).join('; ');
  throw new ApiError(400, 'invalid_request', message, { field: problems[0]?.field, problems });
}
