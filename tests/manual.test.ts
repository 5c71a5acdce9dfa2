import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';

const inDocs = readdirSync('docs', { recursive: true }).map((path) => join('docs', path));
const pages = ['README.md', 'CHANGELOG.md', ...inDocs.filter((path) => path.endsWith('.md'))];
const proseOf = (page) => readFileSync(page, 'utf8').replace(/^ *```.*?^ *```/gms, '');

/** As GitHub names them. */
function anchorsOf(page) {
  return Array.from(proseOf(page).matchAll(/^#+ (.*)/gm), ([, heading]) =>
    heading
      .toLowerCase()
      .replace(/[^\w -]/g, '')
      .replaceAll(' ', '-'),
  );
}

function linksOf(page) {
  return Array.from(
    proseOf(page).matchAll(/\]\((?!https?:)([^)#]*)(?:#([^)]*))?\)/g),
    ([, path, anchor]) => ({
      page,
      target: path ? join(dirname(page), path) : page,
      anchor,
    }),
  );
}

/** Rows with another number of cells than their table's head, and tables without a rule under their head. */
function brokenRows(text) {
  const cells = (row) => (row.trimEnd().endsWith('|') ? row.split(/(?<!\\)\|/).length : 0);
  return (text.match(/^ *\|.*(\n.+)*/gm) ?? []).flatMap((table) => {
    const rows = table.split('\n');
    return /^[ |:-]+$/.test(rows[1] ?? '') ? rows.filter((row) => cells(row) !== cells(rows[0])) : [rows[0]];
  });
}

test('every link leads to a file, and to a heading that it has', () => {
  const isBroken = ({ target, anchor }) =>
    !existsSync(target) || (anchor && !anchorsOf(target).includes(anchor));

  expect(pages.flatMap(linksOf).filter(isBroken)).toEqual([]);
});

test('the README leads to every page', () => {
  const linked = linksOf('README.md').map(({ target }) => target);

  expect(pages.filter((page) => !linked.includes(page))).toEqual(['README.md']);
});

test('every table is whole', () => {
  expect(brokenRows('| a | b |\n|---|---|\n| c | `d|e` |\n| f | g\nh |\n')).toHaveLength(3);
  expect(pages.flatMap((page) => brokenRows(proseOf(page)).map((row) => `${page}: ${row}`))).toEqual([]);
});
