import { existsSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { Keypair } from '@solana/web3.js';
import { parse } from 'dotenv';
import { mintUsdcAt, setEth } from '../../src/dev/anvil/faucet.js';
import { mintUsdc } from '../../src/dev/chain/faucet.js';
import { startInfrastructure } from '../../src/dev/infrastructure.js';
import { sql } from '../../src/platform/db/database.js';
import { atRest } from '../money/base/agent.js';
import { apiClient, randomAddress } from '../support/api.js';
import { baseOf, randomBaseAddress } from '../support/base.js';
import { startBaseX402Seller } from '../support/base-sellers.js';
import { dashboardTests } from '../support/browser.js';
import { chainOf } from '../support/chain.js';
import { freePort, runPurser, spawnApi, spawnDev, spawnWorker, temporaryFolder } from '../support/cli.js';
import { withDatabase } from '../support/org.js';
import { dumpTables } from '../support/restore.js';
import { eventually } from '../support/wait.js';
import { openWalkthrough } from '../support/walkthrough.js';

// One story: docs/guides/base-sepolia.md, and then Solana is turned on under what that has stored.
const dataDir = temporaryFolder();
const infra = await startInfrastructure({
  dataDir,
  port: 0,
  searchAttributes: {},
  base: true,
  programPath: process.env.PURSER_PROGRAM_SO,
});
const seller = await startBaseX402Seller(infra);
const folder = join(dataDir, 'project');
const given = {
  DATABASE_URL: infra.databaseUrl,
  TEMPORAL_ADDRESS: infra.temporalAddress,
  SELLER_URL: `${seller.url}/tides`,
  PURSER_DEPOSIT_POLL_SECONDS: '1',
  PURSER_LEDGER_INTERVAL_SECONDS: '1',
};
const replaced = {
  'https://sepolia.base.org': infra.baseRpcUrl,
  8402: await freePort(),
  4243: await freePort(),
};
const page = openWalkthrough('docs/guides/base-sepolia.md', folder, replaced, {
  PATH: process.env.PATH,
  HOME: folder,
  ...given,
});
const open = dashboardTests();
const processes = [];
let org;

afterAll(async () => {
  await Promise.all([page.close(), seller.close(), ...processes.map((one) => one.stop())]);
  await infra.stop();
  rmSync(dataDir, { recursive: true });
});

const baseEnv = () => ({
  ...given,
  ...parse(readFileSync(join(folder, '.env'))),
  PURSER_BASE_RELAYER: join(folder, 'relayer.key'),
});

test('with no Solana setting, the walk gets to a paid call, its webhook, a statement, and a clean audit and doctor', async () => {
  const [treasury, relayer] = (await page.run('Set it up')).match(/0x[0-9a-fA-F]{40}/g);
  await mintUsdcAt(infra.baseRpcUrl, treasury, 10_000_000n);
  await setEth(infra.baseRpcUrl, relayer, 10n ** 17n);

  await page.run('Start Purser');
  org = apiClient(await page.variable('PURSER_URL'), await page.variable('PURSER_API_KEY'));
  await page.run('Receive webhooks');
  expect(await page.run('Buy a call')).toMatch(/"settled".*tides.*over the limit of 2.00/s);
  await eventually(() =>
    /^payment.settled 0.01 https.*\npayment.blocked 2.01/.test(
      readFileSync(join(folder, 'hook.log'), 'utf8'),
    ),
  );
  const checked = await page.run('Check the books');

  expect(await baseOf(infra).balance(seller.payTo)).toBe(10_000n);
  expect(checked).toMatch(/,funding,.*,5.00,5.00,base.*,payment,.*,-0.01,4.99,base.*No differences/s);
  expect(checked).not.toMatch(/^(FAIL|warn)|Solana/m);
  expect(page.headingsNotRun()).toEqual([]);
});

test('Base is the default network, and the budget and the fees are kept without Solana', async () => {
  const wallet = await org.get('/v1/wallets/shopper');
  const pay = (amount) => org.pay(wallet, amount, { to: randomBaseAddress() });

  expect(wallet).toMatchObject({
    status: 'active',
    address: wallet.base.address,
    balance: '4.99',
    total_balance: '4.99',
    daily_spend: '0.01',
    daily_window_resets_at: expect.any(String),
  });
  expect(wallet.balances).toEqual([
    {
      network: 'base',
      address: wallet.address,
      available: '4.99',
      reserved: '0.00',
      float: '0.00',
      escrowed: '0.00',
    },
  ]);
  const { payment: parent } = await pay('2');
  expect([parent.status, (await pay('1')).payment.violation.rule]).toEqual(['settled', 'daily_budget']);
  const child = await org.pay(wallet, '0.09', { to: randomBaseAddress(), parent_id: parent.id });
  expect(child.payment.status).toBe('settled');
  expect((await org.all('/v1/events')).map(({ type }) => type)).toContain('wallet.created');
  const { fees, ...read } = await eventually(async () => {
    const now = await org.get('/v1/org');
    return now.fees.by_asset.ETH !== '0' && now;
  });
  expect(read).toMatchObject({
    default_network: 'base',
    balance: '5.00',
    treasury_address: read.base.address,
  });
  expect(fees.by_asset).toEqual({ SOL: '0', ETH: expect.stringMatching(/^0\.\d+$/), USD: '0' });
});

test('what needs Solana says so, and the dashboard leaves it out', async () => {
  const [payment] = await org.all('/v1/payments');
  const agent_id = 'shopper';
  const answers = await Promise.all([
    org.send('POST', '/v1/escrows', { agent_id, to_agent_id: 'other', amount: '1', timeout_seconds: 60 }),
    org.send('POST', '/v1/payment-batches', {
      agent_id,
      payments: [{ to: randomBaseAddress(), amount: '1' }],
    }),
    org.send('POST', '/v1/wallets', { agent_id: 'compact', ledger: 'compact' }),
    org.send('PATCH', '/v1/org', { default_ledger: 'compact' }),
    org.send('POST', '/v1/wallets/shopper/guard', { guardian: randomAddress(), daily_cap: '1' }),
    org.send('POST', '/v1/wallets/shopper/fund', { amount: '1', network: 'solana' }),
    org.send('GET', `/v1/payments/${payment.id}/proof`),
    org.pay({ agent_id }, '0.01'),
  ]);
  expect(answers.map(({ status, body }) => `${status} ${body.error?.code}`)).toEqual(
    Array(8).fill('409 needs_solana'),
  );
  const withMemo = await org.send('POST', '/v1/wallets/shopper/withdraw', { amount: '1', chain_memo: 'tag' });
  expect(withMemo.body.error.field).toBe('chain_memo');

  const { page: browser, press, fill, submit } = await open(org, '/wallets');
  await browser.getByText('Base Sepolia').first().waitFor();
  await press('Create wallet');
  await fill({ 'Agent ID': 'clicked' });
  await submit();
  await browser.getByRole('heading', { name: 'clicked' }).waitFor();
  expect(await browser.locator('body').innerText()).not.toMatch(/Solana|Escrows|Guard|Ledger/);
});

test('after a restore, a wallet that the database has forgotten is found again with its money', async () => {
  await withDatabase(infra, async (db) => {
    await atRest(db);
    const restore = await dumpTables(db);
    const forgotten = await org.newWallet({ agent_id: 'forgotten', funds: '1.50' });
    await atRest(db);
    await restore();
    const next = await org.newWallet({ agent_id: 'next', funds: null });

    const reconciled = await runPurser(['reconcile', '--apply'], baseEnv());

    expect([reconciled.code, next.address === forgotten.address]).toEqual([0, false]);
    const found = (await org.all('/v1/wallets')).find(({ address }) => address === forgotten.address);
    expect(found).toMatchObject({ agent_id: expect.stringMatching(/^recovered-/), balance: '1.50' });
    expect((await org.post(`/v1/wallets/${found.id}/withdraw`, { amount: '1.50' })).balance).toBe('0.00');
    await atRest(db);
  });
  expect((await runPurser(['audit'], baseEnv())).stdout).toContain('No differences');
});

test('Solana is turned on under that data: wallets are registered and keep their budgets, and Base stays the default', async () => {
  await page.close();
  const feePayer = Keypair.generate();
  writeFileSync(join(folder, 'fee-payer.json'), JSON.stringify([...feePayer.secretKey]));
  await chainOf(infra).connection.requestAirdrop(feePayer.publicKey, 10e9);
  const env = {
    ...baseEnv(),
    SOLANA_RPC_URL: infra.rpcUrl,
    PURSER_PROGRAM_ID: infra.programId,
    PURSER_USDC_MINT: infra.usdcMint,
    PURSER_FEE_PAYER: join(folder, 'fee-payer.json'),
  };
  const [api, worker] = await Promise.all([spawnApi(env), spawnWorker(env)]);
  processes.push(api, worker);
  org = apiClient(api.url, org.key);
  const earlier = await org.all('/v1/payments');

  const wallet = await org.get('/v1/wallets/shopper');
  expect(wallet).toMatchObject({
    status: 'active',
    address: wallet.base.address,
    balance: '2.90',
    daily_spend: '2.10',
  });
  await mintUsdc(infra.rpcUrl, (await org.get('/v1/org')).balances[0].address, 5_000_000n);
  await org.post('/v1/wallets/shopper/fund', { amount: '5', network: 'solana' });
  expect((await org.pay(wallet, '0.91')).payment.violation.rule).toBe('daily_budget');
  expect((await org.pay(wallet, '0.80')).payment).toMatchObject({
    status: 'settled',
    record_address: expect.any(String),
  });
  const { payment } = await org.pay(wallet, '0.10', { to: randomBaseAddress() });
  await eventually(async () => (await org.get(`/v1/payments/${payment.id}`)).ledger_entry);

  expect((await org.get('/v1/wallets/shopper')).daily_remaining).toBe('0.00');
  expect((await org.send('GET', `/v1/payments/${earlier[0].id}/proof`)).body.error.code).toBe('not_appended');
  await withDatabase(infra, (db) =>
    eventually(
      async () => !(await db.first(sql`select from wallets where chain_policy_version = 0`)),
      60_000,
    ),
  );
  expect(
    (await org.all('/v1/events')).filter(
      ({ type, agent_id }) => type === 'wallet.created' && agent_id === 'shopper',
    ),
  ).toHaveLength(1);
  expect((await runPurser(['audit'], env)).stdout).toContain('No differences');
  const without = await runPurser(['serve', '--port', '0'], baseEnv());
  expect([without.code, without.stderr]).toEqual([
    1,
    expect.stringContaining('Solana, which cannot be turned off'),
  ]);
});

test('purser dev --networks base starts no Solana, and its tour pays on Base', async () => {
  const devDir = join(dataDir, 'dev');
  const dev = await spawnDev(devDir, ['--networks', 'base']);
  processes.push(dev);

  expect(dev.output()).toMatch(
    /settled, in block \d+ of Base.*blocked by per_payment_limit\..*reads a stream:\n +High tide/s,
  );
  expect([dev.rpcUrl, dev.env.SOLANA_RPC_URL, existsSync(join(devDir, 'chain'))]).toEqual([
    undefined,
    undefined,
    false,
  ]);
  const wrong = await runPurser(['dev', '--data-dir', devDir, '--networks', 'polygon']);
  expect([wrong.code, wrong.stderr]).toEqual([1, expect.stringContaining('--networks takes')]);
});
