import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { mintUsdc } from '../../src/dev/chain/faucet.js';
import { chainOf } from '../support/chain.js';
import { eventually } from '../support/wait.js';
import { startDeployment } from './deployment.js';

// One story: the rest of docs/guides/devnet.md, after the sections that `startDeployment` runs.
const purser = await startDeployment();
const { page, org } = purser;
afterAll(() => purser.stop());

test('USDC from the faucet reaches the treasury', async () => {
  const [treasury] = /[1-9A-Za-z]{32,44}/.exec(await page.run('Fill the treasury'));

  await mintUsdc(purser.rpcUrl, treasury, 10_000_000n);

  await eventually(async () => (await org.get('/v1/org')).balance === '10.00');
});

test('one payment settles, one is blocked, and the receiver verifies both webhooks', async () => {
  await page.run('Receive webhooks');

  expect(await page.run('Pay')).toMatch(/"status": "settled".*"code": "policy_violation"/s);

  expect(await chainOf(purser).balance(await page.variable('SELLER'))).toBe(1_500_000n);
  const received = () => readFileSync(join(purser.folder, 'hook.log'), 'utf8');
  await eventually(
    () => expect(received()).toMatch(/^payment.settled 1.50 .*\npayment.blocked 2.01 /) ?? true,
  );
});

test('an escrow is released', async () => {
  expect(await page.run('Hold money in escrow')).toContain('"status": "released"');

  expect((await org.get('/v1/wallets/writer')).balance).toBe('1.00');
});

test('an agent buys what is on sale', async () => {
  expect(await page.run('Sell and buy over HTTP 402')).toContain('High tide is at noon');
});

test('the audit is clean, and no block of the page is left', async () => {
  expect(await page.run('Audit and stop')).toContain('No differences.');

  expect(page.headingsNotRun()).toEqual([]);
});
