import fc from 'fast-check';
import { periodEnd, periodStart, time } from '../../src/contracts/schemas/time.js';

const RUNS = { seed: 19, numRuns: 2000 };
const MINUTE_MS = 60_000;
const two = (value: number) => String(value).padStart(2, '0');

test('a moment is read back from every way of writing it and its zone', () => {
  const minutes = fc.integer({ min: 2000, max: 100_000_000 });
  const offsets = fc.integer({ min: -48, max: 56 }).map((quarters) => quarters * 15);
  const spelling = fc.tuple(
    fc.constantFrom('T', 't', ' '),
    fc.constantFrom('', ':00', ':00.000', ':00.000000'),
    fc.constantFrom('+', ' ', ' +'),
    fc.constantFrom(':', ''),
  );

  fc.assert(
    fc.property(minutes, offsets, spelling, (minute, offset, [separator, seconds, plus, colon]) => {
      const local = new Date((minute + offset) * MINUTE_MS)
        .toISOString()
        .slice(0, 16)
        .replace('T', separator);
      const zone = [Math.floor(Math.abs(offset) / 60), Math.abs(offset) % 60].map(two).join(colon);

      expect(time.parse(local + seconds + (offset < 0 ? '-' : plus) + zone).getTime()).toBe(
        minute * MINUTE_MS,
      );
    }),
    RUNS,
  );
});

test('damaged text is refused, or read as a time that Postgres can store', () => {
  const edits = fc.array(
    fc.tuple(fc.nat(30), fc.nat(3), fc.constantFrom('', ...'0 9 - + : . T Z ٣ \0'.split(' '), ' ')),
    { maxLength: 4 },
  );

  fc.assert(
    fc.property(
      fc.constantFrom('2027-01-31', '9999-12-31', '2027-02-28T23:59:59.999+05:30'),
      edits,
      (start, changes) => {
        const text = changes.reduce(
          (all, [at, removed, added]) => all.slice(0, at) + added + all.slice(at + removed),
          start,
        );
        for (const field of [time, periodStart, periodEnd]) {
          const { data, error } = field.safeParse(text);
          expect(data?.toISOString() ?? error.issues[0].message).toMatch(/^(\d{4}-|must )/);
        }
      },
    ),
    RUNS,
  );
});
