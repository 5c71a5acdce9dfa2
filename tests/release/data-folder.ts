import { mkdirSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { unzipSync, zipSync } from 'fflate';

/** The keys in these were made for the recording, and guard nothing. */
const FILES = [
  'infrastructure.json',
  'secrets.json',
  'fee-payer.json',
  'base-relayer.key',
  'chain/journal',
  'base/journal',
  'tempo/journal',
];

/** A stopped data folder, less its logs and Postgres's files, which are too large and are dumped instead. */
export function packDataFolder(dataDir: string) {
  const temporal = readdirSync(join(dataDir, 'temporal')).filter((name) => name.startsWith('temporal.db'));
  const paths = [...FILES, ...temporal.map((name) => `temporal/${name}`)];
  return zipSync(Object.fromEntries(paths.map((path) => [path, readFileSync(join(dataDir, path))])), {
    level: 9,
  });
}

export function unpackDataFolder(archive: Uint8Array, dataDir: string) {
  for (const [path, content] of Object.entries(unzipSync(archive))) {
    mkdirSync(dirname(join(dataDir, path)), { recursive: true });
    writeFileSync(join(dataDir, path), content);
  }
}

/** Postgres opens only the files of its own major version. */
export function postgresVersionOf(dataDir: string) {
  return readFileSync(join(dataDir, 'postgres', 'PG_VERSION'), 'utf8').trim();
}
