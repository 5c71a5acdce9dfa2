import { closest, distance } from 'fastest-levenshtein';
import { z } from 'zod';
import { ApiError } from '../errors.js';

const MAX_PROBLEMS_SHOWN = 10;

interface Problem {
  field: string;
  message: string;
}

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

function problemsOf(issue: z.core.$ZodIssue, rootName: string): Problem[] {
  const paths =
    issue.code === 'unrecognized_keys' ? issue.keys.map((key) => [...issue.path, key]) : [issue.path];
  return paths.map((path) => ({
    field: z.core.toDotPath(path).slice(0, 200) || rootName,
    message: issue.message,
  }));
}

/** Parses `input`, or throws a 400 that names each field and its cause. */
export function validate<Output>(schema: z.ZodType<Output>, input: unknown, rootName: string): Output {
  const result = schema.safeParse(input, { error: plainMessage });
  if (result.success) return result.data;
  const problems = result.error.issues
    .flatMap((issue) => problemsOf(issue, rootName))
    .slice(0, MAX_PROBLEMS_SHOWN);
  const message = problems.map(({ field, message }) => `${field}: ${message}`).join('; ');
  throw new ApiError(400, 'invalid_request', message, { field: problems[0]?.field, problems });
}
