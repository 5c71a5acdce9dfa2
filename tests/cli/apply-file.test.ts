import fc from 'fast-check';
import { parseManifest } from '../../cli/apply/file.js';
import { entriesOf } from '../../cli/apply/sections.js';
import { SetupError } from '../../src/platform/errors.js';

const FILE =
  'teams:\n  red: &t { monthly_budget: 5 }\n  blue: *t\nwallets:\n  scout:\n    team: red\n    refill: { below: 1, to: 2, daily_limit: 3 }\n';
const SIGNS = [
  ...'\t\n\r:-[]{}&*!|>?#%@`"\'\\, \0\ufeff\ud800',
  '<<: ',
  '---',
  '__proto__',
  '!!binary ',
  '$',
  '{A}',
  '1e999',
];

test('a file that is spoilt anywhere is read, or refused with its name', () => {
  const splices = fc.array(fc.tuple(fc.nat(FILE.length), fc.nat(4), fc.constantFrom(...SIGNS)), {
    maxLength: 4,
  });

  fc.assert(
    fc.property(splices, (changes) => {
      const text = changes.reduce(
        (spoilt, [at, cut, sign]) => spoilt.slice(0, at) + sign + spoilt.slice(at + cut),
        FILE,
      );
      try {
        entriesOf(parseManifest(Buffer.from(text), 'purser.yaml', { A: 'a' }));
      } catch (error) {
        expect([error instanceof SetupError, error.message]).toEqual([
          true,
          expect.stringMatching(/^purser\.yaml/),
        ]);
      }
    }),
    { seed: 1, numRuns: 1500 },
  );
});
