import { z } from 'zod';

const DAY_MS = 86_400_000;
const DATE = /^\d{4}-\d\d-\d\d$/;
/** In a query, a plus sign that was not escaped arrives as a space. */
const WRITTEN =
  /^(\d{4}-\d\d-\d\d)[T ](\d\d:\d\d)(:\d\d(?:\.\d+)?)?(?: ?(?:Z|UTC|GMT)|(?: ?([+-])| +)(\d\d)(?::?(\d\d))?)$/i;

function inFull(text: string): string {
  const match = WRITTEN.exec(text.trim());
  if (!match) return text;
  const [, date, minute, second = ':00', sign = '+', hours, minutes = '00'] = match;
  return `${date}T${minute}${second}${hours ? `${sign}${hours}:${minutes}` : 'Z'}`;
}

/** `ofDate` is where in its day a date alone stands, in milliseconds. Without it, a date alone is refused. */
function timeField(ofDate?: number): z.ZodType<Date, string> {
  const form = 'an ISO 8601 time with a zone, such as "2027-01-31T12:00:00Z"';
  const isDate = (text: string): boolean =>
    ofDate !== undefined && DATE.test(text) && z.iso.date().safeParse(text).success;
  return z
    .string()
    .overwrite(inFull)
    .refine((text) => isDate(text) || z.iso.datetime({ offset: true }).safeParse(text).success, {
      // A check that compares two times must never get text.
      abort: true,
      error: ofDate === undefined ? `must be ${form}` : `must be ${form}, or a date, such as "2027-01-31"`,
    })
    .meta({ format: ofDate === undefined ? 'date-time' : undefined, examples: ['2027-01-31T12:00:00Z'] })
    .transform((text) => new Date(Date.parse(text) + (isDate(text) ? (ofDate ?? 0) : 0)))
    .refine((date) => date.getTime() >= 0 && date.getUTCFullYear() <= 9999, 'must lie between 1970 and 9999');
}

/** A time in a request. It must name its zone, so that the server's zone never matters. */
export const time = timeField();

// The ends of a period. A date alone is that day in UTC, and the period includes all of it.
export const periodStart = timeField(0);
export const periodEnd = timeField(DAY_MS);
export const inclusivePeriodEnd = timeField(DAY_MS - 1);

export function refuseEmptyPeriod(
  { since, until }: { since?: Date | null; until?: Date | null },
  context: z.RefinementCtx,
): void {
  if (since && until && since >= until)
    context.addIssue({ code: 'custom', path: ['until'], message: 'must be later than since' });
}
