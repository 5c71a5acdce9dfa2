import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';

const FOLDER = 'tests/fixtures/releases';

/** The fixtures of every release so far. */
export const releases = readdirSync(FOLDER).map((version) => {
  const read = (...path) => readFileSync(join(FOLDER, version, ...path));
  const readJson = (...path) => JSON.parse(read(...path).toString());
  const histories = readdirSync(join(FOLDER, version, 'histories')).map((file) => ({
    file,
    ...readJson('histories', file),
  }));
  return { version, read, readJson, histories };
});
