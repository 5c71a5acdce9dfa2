// One story for each release: built from its commit, it is upgraded in the order of "Upgrading" in docs/reference/deployment.md.

import { randomBytes } from 'node:crypto';
import { cpSync, symlinkSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { mintUsdc } from '../../src/dev/chain/faucet.js';
import { startPostgres } from '../../src/dev/postgres/server.js';
import { startTemporal } from '../../src/dev/temporal/server.js';
import { startScriptedSeller } from '../money/paid-calls/scripted-seller.js';
import { buildRelease, RELEASE_COMMITS } from '../release/commits.js';
import { apiClient } from '../support/api.js';
import { chainOf } from '../support/chain.js';
import { purserIn, runPurser, spawnApi, spawnWorker } from '../support/cli.js';
import { revision1ProgramPath } from '../support/programs.js';
import { subscribe } from '../support/receiver.js';
import { eventually } from '../support/wait.js';
import { airdrop, SOL, startValidator } from './validator.js';

describe.each(Object.keys(RELEASE_COMMITS))('release %s', (version) => {
  const hasLedgers = version !== '1.0.0';
  const running = [];
  let validator;
  let dataDir;
  let rpcUrl;
  let chain;
  let env;

  beforeAll(async () => {
    validator = await startValidator();
    ({ dataDir, rpcUrl } = validator);
    const postgres = await startPostgres({ dataDir, port: 0 });
    const temporal = await startTemporal({ dataDir, port: 0, uiPort: 0, searchAttributes: {} });
    running.push(validator, postgres, temporal);
    chain = chainOf(validator);
    env = {
      DATABASE_URL: postgres.databaseUrl,
      TEMPORAL_ADDRESS: temporal.address,
      SOLANA_RPC_URL: rpcUrl,
      PURSER_USDC_MINT: validator.usdcMint,
      PURSER_FEE_PAYER: join(dataDir, 'fee-payer.json'),
      PURSER_MASTER_KEY: randomBytes(32).toString('hex'),
      PURSER_ALLOW_NETWORKS: '127.0.0.0/8',
    };
  });
  afterAll(async () => {
    for (const part of running.toReversed()) await part.stop();
  });

  async function today(...args: string[]) {
    const { code, stdout, stderr } = await runPurser(args, env, dataDir);
    expect([args, code, code && stdout + stderr]).toEqual([args, 0, 0]);
    return stdout.trim();
  }

  function released(args: string[]) {
    const child = purserIn(join(dataDir, 'release'))(args, env, dataDir);
    running.push(child);
    return child;
  }

  /** 1.0.0 had no command that deploys, so today's does it, from a copy that ships the old program. */
  function deployerOfRevision1() {
    const copy = join(dataDir, 'deployer');
    for (const part of ['package.json', 'dist', 'programs/purser/idl.json'])
      cpSync(part, join(copy, part), { recursive: true });
    cpSync(revision1ProgramPath(), join(copy, 'programs/purser/purser.so'));
    symlinkSync(resolve('node_modules'), join(copy, 'node_modules'));
    return copy;
  }

  async function deployOldProgram() {
    const deployer = version === '1.0.0' ? deployerOfRevision1() : join(dataDir, 'release');
    const args = ['program', 'deploy', '--program-keypair', 'program.json', '--yes'];
    const { exited, output } = purserIn(deployer)(args, env, dataDir);
    if ((await exited) !== 0) throw new Error(output());
  }

  let org;
  let hooks;
  let seller;
  let old;
  const open = {};

  test('it leaves a hold, three escrows and an approval open', async () => {
    buildRelease(version, join(dataDir, 'release'));
    env.PURSER_PROGRAM_ID = await today('keygen', 'program.json');
    await airdrop(rpcUrl, await today('keygen', 'fee-payer.json'), 10 * SOL);
    await deployOldProgram();
    expect(await released(['migrate']).exited).toBe(0);
    const init = released(['init', '--json']);
    await init.exited;
    old = await Promise.all([spawnApi(env, released), spawnWorker(env, released)]);
    org = apiClient(old[0].url, JSON.parse(init.seen.stdout).key);
    await mintUsdc(rpcUrl, (await org.get('/v1/org')).treasury_address, 100_000_000n);
    [hooks, seller] = [await subscribe(org), await startScriptedSeller(validator)];
    running.push({ stop: hooks.close }, { stop: seller.close });
    const sender = await org.newWallet({
      agent_id: 'sender',
      funds: '20',
      policy: { approval_threshold: '5' },
    });
    await org.newWallet({ agent_id: 'receiver', funds: null });
    const terms = { agent_id: 'sender', to_agent_id: 'receiver', amount: '2', timeout_seconds: 3600 };

    open.locked = await org.post('/v1/escrows', terms);
    open.disputed = await org.post(`/v1/escrows/${(await org.post('/v1/escrows', terms)).id}/dispute`, {
      reason: 'Late',
    });
    open.conceded = await org.post('/v1/escrows', terms);
    open.waiting = (await org.pay(sender, '5')).payment;
    if (hasLedgers) {
      await org.newWallet({ agent_id: 'compact', ledger: 'compact', funds: '1' });
      await org.pay({ agent_id: 'compact' }, '0.002');
      await org.post('/v1/pay', { agent_id: 'compact', endpoint: seller.url });
    }
    seller.onPaid = (response) => response.writeHead(500).end();
    open.held = (await org.post('/v1/pay', { agent_id: 'sender', endpoint: seller.url })).payment;

    expect(Object.values(open).map(({ status }) => status)).toEqual([
      'locked',
      'disputed',
      'locked',
      'awaiting_approval',
      'pending',
    ]);
  });

  test('a process of it that was left running cannot spend from the migrated database', async () => {
    await old[1].stop();
    await today('migrate');

    const { status } = await org.pay({ agent_id: 'sender' }, '1');

    expect(status).toBeGreaterThanOrEqual(500);
    await old[0].stop();
  });

  test('the program is upgraded under them, and the new gateway ends each', async () => {
    await today('program', 'deploy', '--yes');
    expect((await chain.entry(open.locked.address)).kind).toBe('escrow');
    const [api, worker] = await Promise.all([spawnApi(env), spawnWorker(env)]);
    running.push(api, worker);
    org = { ...apiClient(api.url, org.key), payee: org.payee };

    await org.post(`/v1/escrows/${open.locked.id}/release`);
    await org.post(`/v1/escrows/${open.disputed.id}/resolve`, { outcome: 'split', amount: '0.5' });
    await org.post(`/v1/escrows/${open.conceded.id}/concede`, { party: 'receiver' });
    await org.post(`/v1/payments/${open.waiting.id}/approve`);

    for (const type of ['escrow.released', 'escrow.refunded', 'payment.settled']) await hooks.arrived(type);
    const [{ data }] = await eventually(
      () => hooks.events('payment.failed').length > 0 && hooks.events('payment.failed'),
      200_000,
    );
    expect(data).toMatchObject({ id: open.held.id, failure: { code: 'not_collected' } });
    expect(await org.get('/v1/statement?agent_id=sender')).toMatchObject({ closing_balance: '12.50' });
    expect(await chain.balance((await org.get('/v1/wallets/sender')).address)).toBe(12_500_000n);
    expect(await chain.balance((await org.get('/v1/wallets/receiver')).address)).toBe(2_500_000n);
  });

  test('a wallet of it pays from a compact ledger, and the audit is clean', async () => {
    const agent_id = hasLedgers ? 'compact' : 'sender';
    await org.send('PATCH', `/v1/wallets/${agent_id}`, { ledger: 'compact' });
    const { payment } = await org.pay({ agent_id }, '0.002');

    expect(payment).toMatchObject({ status: 'settled', ledger_entry: { index: hasLedgers ? 2 : 0 } });
    expect(await today('audit')).toContain('No differences');
  });
});
