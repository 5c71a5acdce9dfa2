import { execFileSync } from 'node:child_process';
import { readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { runPurser, temporaryFolder } from '../support/cli.js';

const folder = temporaryFolder();
afterAll(() => rmSync(folder, { recursive: true }));

test('serve lists each bad setting and how to put it right, without showing a value', async () => {
  const env = {
    PURSER_MASTER_KEY: 'hunter2',
    PURSER_ALLOW_NETWORKS: '10.0.0.1',
    PURSER_FEE_PAYER: join(folder, 'none.json'),
  };

  const { code, stderr } = await runPurser(['serve'], env, folder);

  expect(code).toBe(1);
  expect(stderr).toMatch(/DATABASE_URL is not set/);
  expect(stderr).toMatch(/PURSER_MASTER_KEY must be 32 bytes.*openssl rand -hex 32/s);
  expect(stderr).toMatch(/PURSER_ALLOW_NETWORKS must list CIDRs/);
  expect(stderr).toMatch(/PURSER_FEE_PAYER must be the path of a file/);
  expect(stderr).not.toMatch(/hunter2|\n +at /);
});

test.each([
  ['UTF-8 with a byte-order mark', 'utf8'],
  ['UTF-16', 'utf16le'],
])('a settings file saved on Windows as %s is read', async (_name, encoding) => {
  const path = join(folder, `${encoding}.env`);
  writeFileSync(
    path,
    '\ufeffDATABASE_URL="postgres://me:hunter2@127.0.0.1:1/x"\r\n# A comment\r\n',
    encoding,
  );

  const { code, stderr } = await runPurser(['migrate', '--env', path]);

  expect([code, stderr]).toEqual([
    1,
    expect.stringMatching(/ECONNREFUSED 127.0.0.1:1\). Check DATABASE_URL/),
  ]);
  expect(stderr).not.toContain('hunter2');
});

test('the settings reference is what the schema generates', () => {
  const generated = execFileSync(process.execPath, ['scripts/docs/settings.mjs', '--print'], {
    encoding: 'utf8',
  });

  expect(readFileSync('docs/reference/settings.md', 'utf8')).toBe(generated);
});
