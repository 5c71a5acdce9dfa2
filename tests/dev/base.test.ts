import { readdirSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { mintUsdcAt, REORG_METHOD, setEth } from '../../src/dev/anvil/faucet.js';
import { answerOf, resultOf } from '../../src/dev/anvil/rpc.js';
import { startLocalBase } from '../../src/dev/base/local-base.js';
import { apiClient } from '../support/api.js';
import { baseOf, randomBaseAddress } from '../support/base.js';
import { spawnDev, temporaryFolder } from '../support/cli.js';
import { onTempo, startTempoSeller, tempoOf } from '../support/tempo.js';
import { eventually } from '../support/wait.js';

test('the local Base survives kill -9 with the same blocks, in step with the books', async () => {
  const dataDir = temporaryFolder();
  let dev = await spawnDev(dataDir, ['--no-demo']);
  try {
    let org = apiClient(dev.apiUrl, dev.apiKey);
    const [payee, holder] = [randomBaseAddress(), randomBaseAddress()];
    expect((await org.get('/v1/org')).base.balance).toBe('1000000.00');
    const wallet = await org.newWallet({ funds: null });
    await org.post(`/v1/wallets/${wallet.id}/fund`, { amount: '5', network: 'base' });
    await Promise.all([setEth(dev.baseRpcUrl, holder, 7n), mintUsdcAt(dev.baseRpcUrl, holder, 9n)]);
    const { payment } = await org.pay(wallet, '2', { to: payee });
    const { blockHash } = await baseOf(dev).client.getTransactionReceipt({ hash: payment.signature });

    await dev.stop('SIGKILL');
    dev = await spawnDev(dataDir, ['--no-demo']);

    org = apiClient(dev.apiUrl, dev.apiKey);
    const { client, balance } = baseOf(dev);
    expect((await client.getTransactionReceipt({ hash: payment.signature })).blockHash).toBe(blockHash);
    expect([
      await balance(payee),
      await balance(holder),
      await client.getBalance({ address: holder }),
    ]).toEqual([2_000_000n, 9n, 7n]);
    expect((await org.get('/v1/org')).base.balance).toBe('999995.00');
    expect((await org.pay(wallet, '3', { to: payee })).payment.status).toBe('settled');
    await eventually(async () => (await org.get(`/v1/payments/${payment.id}`)).ledger_entry);
    expect((await answerOf(dev.baseRpcUrl, { method: 'evm_mine' })).error.message).toContain('no method');
  } finally {
    await dev.stop();
    rmSync(dataDir, { recursive: true });
  }
});

test('the deepest reorg of a long chain keeps what came before it, also at the next start', async () => {
  const dataDir = temporaryFolder();
  const holder = randomBaseAddress();
  let base = await startLocalBase({ dataDir, port: 0 });
  const balance = () => baseOf({ baseRpcUrl: base.url, baseUsdc: base.usdc }).balance(holder);
  try {
    await mintUsdcAt(base.url, holder, 9n);
    for (let block = 0; block < 1000; block += 1) await base.advanceClock(0);
    await mintUsdcAt(base.url, holder, 1n);
    await base.setMining(false);
    const latest = Number(await resultOf(base.url, 'eth_blockNumber'));

    expect([await base.reorgAfter(latest - 401), await base.reorgAfter(latest - 400)]).toEqual([
      undefined,
      400,
    ]);
    await base.setMining(true);

    expect(await balance()).toBe(9n);
    await base.stop();
    base = await startLocalBase({ dataDir, port: 0 });
    expect(await balance()).toBe(9n);
    const files = readdirSync(join(dataDir, 'base'), { recursive: true });
    expect(files.filter((name) => name.endsWith('.json'))).toEqual([]);
  } finally {
    await base.stop();
    rmSync(dataDir, { recursive: true });
  }
});

test('a reorg undoes the block after the one that it names, also while more blocks are being made', async () => {
  const dataDir = temporaryFolder();
  const holder = randomBaseAddress();
  const base = await startLocalBase({ dataDir, port: 0 });
  const { client, balance } = baseOf({ baseRpcUrl: base.url, baseUsdc: base.usdc });
  const reorgAfter = (block) => answerOf(base.url, { method: REORG_METHOD, params: [block] });
  try {
    const hash = await mintUsdcAt(base.url, holder, 9n);
    const minted = Number((await client.getTransactionReceipt({ hash })).blockNumber);
    for (const block of [minted + 1000, -1, 1.5, 'latest', null])
      expect((await reorgAfter(block)).error?.message).toBe('Name one of the last 400 blocks');
    expect(await balance(holder)).toBe(9n);

    const blocks = Array.from({ length: 100 }, () => base.advanceClock(0));
    await Promise.all([...blocks, reorgAfter(minted - 1)]);

    expect(await balance(holder)).toBe(0n);
  } finally {
    await base.stop();
    rmSync(dataDir, { recursive: true });
  }
});

test('a local Tempo is added to a folder that had none, and survives kill -9 with the same blocks', async () => {
  const dataDir = temporaryFolder();
  const start = (networks) => spawnDev(dataDir, ['--no-demo', '--networks', networks]);
  let dev = await start('base');
  try {
    const wallet = await apiClient(dev.apiUrl, dev.apiKey).newWallet({ funds: null });
    await dev.stop();
    dev = await start('base,tempo');
    let org = apiClient(dev.apiUrl, dev.apiKey);
    const seller = await startTempoSeller(dev);
    const buy = (endpoint) => org.post('/v1/pay', { agent_id: wallet.id, endpoint });
    await org.post(`/v1/wallets/${wallet.id}/fund`, { amount: '5', network: 'tempo' });
    const { payment } = await buy(seller.url);
    const { signature: hash } = await eventually(() =>
      org.get(`/v1/payments/${payment.id}`).then((now) => now.signature && now),
    );
    const { blockHash } = await tempoOf(dev).client.getTransactionReceipt({ hash });

    await dev.stop('SIGKILL');
    dev = await start('base,tempo');

    org = apiClient(dev.apiUrl, dev.apiKey);
    expect((await tempoOf(dev).client.getTransactionReceipt({ hash })).blockHash).toBe(blockHash);
    expect(onTempo(await org.get('/v1/org')).available).toBe('999995.00');
    expect((await buy((await startTempoSeller(dev)).url)).response.status).toBe(200);
  } finally {
    await dev.stop();
    rmSync(dataDir, { recursive: true });
  }
}, 240_000);
