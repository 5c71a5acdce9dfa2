import { rmSync } from 'node:fs';
import { mintBaseUsdc, setEth } from '../../src/dev/base/faucet.js';
import { answerOf } from '../../src/dev/base/rpc.js';
import { apiClient } from '../support/api.js';
import { baseOf, randomBaseAddress } from '../support/base.js';
import { spawnDev, temporaryFolder } from '../support/cli.js';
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
    await Promise.all([setEth(dev.baseRpcUrl, holder, 7n), mintBaseUsdc(dev.baseRpcUrl, holder, 9n)]);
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
