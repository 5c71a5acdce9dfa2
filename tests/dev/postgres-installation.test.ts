import {
  chmodSync,
  cpSync,
  existsSync,
  lstatSync,
  mkdirSync,
  mkdtempSync,
  rmSync,
  writeFileSync,
} from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { createCluster } from '../../src/dev/postgres/cluster.js';
import {
  findPostgres,
  installPostgres,
  postgresPackage,
  removeCopy,
} from '../../src/dev/postgres/installation.js';
import { postgresUser } from '../../src/dev/postgres/user.js';

const user = postgresUser();
const scratch = mkdtempSync(join(tmpdir(), 'purser postgres #'));
chmodSync(scratch, 0o755);
afterAll(() => rmSync(scratch, { recursive: true }));

const findAt = (path: string) => findPostgres(user, { PURSER_POSTGRES_BIN: path });

/** A folder of programs that only print a version. */
function programsThatSay(version: string, names: string[]) {
  const bin = mkdtempSync(join(scratch, 'bin-'));
  chmodSync(bin, 0o755);
  for (const name of names)
    writeFileSync(join(bin, name), `#!/bin/sh\necho '${name} (PostgreSQL) ${version}'\n`, { mode: 0o755 });
  return bin;
}

test('Postgres runs from a private folder where its install script never ran', async () => {
  // `mkdtemp` makes a folder that only its owner can enter.
  const home = mkdtempSync(join(scratch, 'home-'));
  const [packageDir, folder] = [join(home, 'package'), join(home, 'cluster')];
  mkdirSync(packageDir);
  cpSync(join(postgresPackage(), 'native'), join(packageDir, 'native'), {
    recursive: true,
    filter: (path) => !lstatSync(path).isSymbolicLink(),
  });

  const { bin, copy } = await installPostgres(packageDir, user);
  await createCluster({ bin, folder, password: 'secret', user }).finally(() => removeCopy(copy));

  expect(existsSync(join(folder, 'PG_VERSION'))).toBe(true);
});

test("the setting takes a Postgres of the package's major version, and makes no copy of it", async () => {
  const { bin, copy } = await findPostgres(user, {});

  const found = await findAt(join(bin, 'postgres')).finally(() => removeCopy(copy));

  expect(found).toEqual({ bin });
});

test.each([
  ['another major version', '15.18 (Debian 18)', ['postgres', 'initdb'], 'postgres', 'needs Postgres 18'],
  ['a server without initdb', '18.6', ['postgres'], 'postgres', 'the initdb beside it'],
  ['a path where nothing is', '18.6', [], 'postgres', 'cannot run it'],
  ['the folder in place of the program', '18.6', ['postgres', 'initdb'], '', 'path of the program'],
])('the setting refuses %s', async (_, version, names, file, cause) => {
  const path = join(programsThatSay(version, names), file);

  const finding = findAt(path);

  await expect(finding).rejects.toThrow(`PURSER_POSTGRES_BIN is ${path}, `);
  await expect(finding).rejects.toThrow(cause);
});
