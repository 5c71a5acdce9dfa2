import { readFileSync, rmSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { Keypair } from '@solana/web3.js';
import { readSettings } from '../../cli/settings.js';
import { runPurser, temporaryFolder } from '../support/cli.js';

const folder = temporaryFolder();
afterAll(() => rmSync(folder, { recursive: true }));

test('keygen writes a keypair that only its owner can read, and prints the address alone', async () => {
  const file = join(folder, 'new.json');
  const { code, stdout } = await runPurser(['keygen', file]);
  const address = Keypair.fromSecretKey(
    Buffer.from(JSON.parse(readFileSync(file, 'utf8'))),
  ).publicKey.toBase58();

  expect([code, stdout, statSync(file).mode & 0o777]).toEqual([0, `${address}\n`, 0o600]);
  expect(readSettings({ PURSER_FEE_PAYER: file }, ['PURSER_FEE_PAYER']).PURSER_FEE_PAYER.address).toBe(
    address,
  );
});

test('keygen leaves an existing file alone, and names a path that cannot be written', async () => {
  const file = join(folder, 'taken.json');
  writeFileSync(file, 'a key');

  expect(await runPurser(['keygen', file])).toMatchObject({
    code: 1,
    stdout: '',
    stderr: expect.stringContaining('exists'),
  });
  expect(readFileSync(file, 'utf8')).toBe('a key');
  expect((await runPurser(['keygen', join(folder, 'none', 'key.json')])).stderr).toMatch(
    /key.json cannot be written \(ENOENT\)/,
  );
});
