import { rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { startLocalChain } from '../../src/dev/chain/local-chain.js';
import { runPurser, spawnPurser, temporaryFolder } from '../support/cli.js';
import { createProvenLedger, programId } from '../support/proven-ledger.js';
import { startRpcProxy } from '../support/rpc-proxy.js';

const folder = temporaryFolder();
const chain = await startLocalChain({ port: 0 });
afterAll(async () => {
  await chain.close();
  rmSync(folder, { recursive: true });
});

const env = { SOLANA_RPC_URL: chain.url, PURSER_PROGRAM_ID: programId };
const ledger = await createProvenLedger(chain.url, 'proven');
await ledger.append(3);
const stale = JSON.stringify(ledger.proof(1));
await ledger.append(1, { to: 'seller\n  Amount         9.00 USDC\u001b[2J' });
const proof = JSON.stringify(ledger.proof(1), null, 2);

function verifyFile(content: string | Buffer, settings: Record<string, string> = env) {
  const file = join(folder, 'proof.json');
  writeFileSync(file, content);
  return runPurser(['verify', file], settings, folder);
}

test('a proof that holds exits with 0, says what it proves, and costs one read of one account', async () => {
  const proxy = await startRpcProxy(chain.url);
  const { code, stdout, stderr } = await verifyFile(proof, { ...env, SOLANA_RPC_URL: proxy.url });
  await proxy.close();

  expect([code, stderr, proxy.calls]).toEqual([0, '', { getAccountInfo: 1 }]);
  expect(stdout).toContain(`Valid: entry 1, in batch 0 of the ledger ${ledger.address}\n`);
  expect(stdout).toMatch(
    new RegExp(`Wallet +${ledger.wallet}\n +Payment +pay_1\n.*\n +Amount +0.002 USDC\n`),
  );
});

test('a proof comes from standard input too', async () => {
  const { child, exited } = spawnPurser(['verify', '-'], env, folder);
  child.stdin.end(proof);
  expect(await exited).toBe(0);
});

test.each([
  ['UTF-8 with a byte-order mark', Buffer.from(`\uFEFF${proof}`)],
  ['UTF-16', Buffer.from(`\uFEFF${proof}`, 'utf16le')],
  ['exactly 64 KiB', proof.padEnd(64 * 1024)],
])('a file of %s is read', async (_, content) => {
  expect((await verifyFile(content)).code).toBe(0);
});

test.each([
  ['a stale proof', stale, 3, /^Stale: .*fresh proof/],
  ['a changed amount', proof.replace('"0.002"', '"0.02"'), 2, /^Invalid: .*do not hash/],
  ['an empty file', '', 2, /^Invalid: .*not JSON/],
  ['bytes that are no text', Buffer.of(0x22, 0xc3, 0x22), 2, /^Invalid: .*not JSON/],
])('%s has its own exit code and reason', async (_, content, code, reason) => {
  expect(await verifyFile(content)).toEqual({ code, stdout: expect.stringMatching(reason), stderr: '' });
});

test("an entry's text cannot forge a line or drive the terminal", async () => {
  const { stdout } = await verifyFile(JSON.stringify(ledger.proof(3)));
  expect(stdout).toContain('seller\\u{a}  Amount         9.00 USDC\\u{1b}[2J\n');
});

test('what prevents a check exits with 1, and gives no verdict', async () => {
  const failure = (cause: string) => ({ code: 1, stdout: '', stderr: expect.stringContaining(cause) });
  const proxy = await startRpcProxy(chain.url, { rateLimit: 1 });
  const limited = await verifyFile(proof, { ...env, SOLANA_RPC_URL: proxy.url });
  await proxy.close();

  expect(limited).toEqual(failure('HTTP 429'));
  expect(await verifyFile(proof.padEnd(64 * 1024 + 1))).toEqual(failure('at most 64 KiB'));
  expect(await verifyFile(proof, { SOLANA_RPC_URL: chain.url })).toEqual(failure('PURSER_PROGRAM_ID'));
  expect(await runPurser(['verify', 'none.json'], env, folder)).toEqual(failure('Cannot read none.json'));
});
