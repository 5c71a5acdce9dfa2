import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';

const FOLDER = 'tests/fixtures/releases';

function historiesIn(folder: string) {
  const files = existsSync(folder) ? readdirSync(join(folder, 'histories')) : [];
  return files.map((file) => ({
    file,
    ...JSON.parse(readFileSync(join(folder, 'histories', file), 'utf8')),
  }));
}

/** The fixtures of every release so far. */
export const releases = readdirSync(FOLDER).map((version) => {
  const read = (...path) => readFileSync(join(FOLDER, version, ...path));
  const readJson = (...path) => JSON.parse(read(...path).toString());
  return { version, read, readJson, histories: historiesIn(join(FOLDER, version)) };
});

export const unreleasedHistories = historiesIn('tests/fixtures/unreleased');
