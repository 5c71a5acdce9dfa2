import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { networkName } from '../../src/contracts/schemas/network.js';

// The rules of the core that are not about imports. `.dependency-cruiser.cjs` has those that are.

/** The lines of code under the folders that match, each with its place. */
function linesMatching(pattern: RegExp, ...folders: string[]) {
  const files = folders.flatMap((folder) =>
    readdirSync(folder, { recursive: true })
      .filter((name) => name.endsWith('.ts'))
      .map((name) => join(folder, name)),
  );
  return files.flatMap((file) =>
    readFileSync(file, 'utf8')
      .split('\n')
      .flatMap((line, index) =>
        !/^\s*(\/\/|\/?\*)/.test(line) && pattern.test(line) ? `${file}:${index + 1}` : [],
      ),
  );
}

const writes = (tables: string) =>
  new RegExp(`(insert into|update|delete from|updateEach\\(|raw\\() ?'?(${tables})\\b`);
const EVERYWHERE = ['src', 'cli', 'activities'];

test('the core names no network, and compares no rail', () => {
  const names = networkName.options.join('|');
  const pattern = new RegExp(`['"](${names})['"]|\\.(${names})\\b|\\bvia [!=]== '|\\bvia (=|in) \\(?'`);

  expect(linesMatching(pattern, 'src/money')).toEqual([]);
  expect(linesMatching(pattern, 'src/networks')).not.toEqual([]);
});

test('only the books write a posting, a reservation or a balance', () => {
  const found = linesMatching(writes('postings|reservations|accounts|fee_days'), ...EVERYWHERE);

  expect(new Set(found.map((place) => place.split(':')[0]))).toEqual(
    new Set(['src/money/books/books.ts', 'src/money/books/fees.ts']),
  );
});

test('no network changes the state of a spend, or the status of a payment, an escrow, a transfer or a sale', () => {
  const pattern =
    /(insert into|delete from) (spends|payments|escrows|transfers|deposits|sales)\b|\bset (state|status) =/;

  expect(linesMatching(pattern, 'src/networks')).toEqual([]);
  expect(linesMatching(pattern, 'src/money')).not.toEqual([]);
});

test("no workflow module keeps state, since all runs share a module's variables", () => {
  const pattern = /^(export )?(let |const \w+.* = (new (Weak)?(Map|Set)|\[\];))/;

  expect(linesMatching(pattern, 'workflows')).toEqual([]);
  expect(linesMatching(pattern, 'src/money')).not.toEqual([]);
});
