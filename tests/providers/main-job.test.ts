// `npm run test:providers`. It is outside `npm test`, since a block on Base takes two minutes to become safe.

import { rmSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { withCleanup } from '../../cli/lifecycle.js';
import { mintUsdcAt } from '../../src/dev/anvil/faucet.js';
import { mintUsdc } from '../../src/dev/chain/faucet.js';
import { sql } from '../../src/platform/db/database.js';
import { ASYNC } from '../support/api.js';
import { baseOf, randomBaseAddress } from '../support/base.js';
import { startBaseProxy } from '../support/base-proxy.js';
import { chainOf } from '../support/chain.js';
import { runPurser, spawnApi, spawnDev, spawnWorker, temporaryFolder } from '../support/cli.js';
import { newOrg, withDatabase } from '../support/org.js';
import { evmProvider, solanaProvider } from '../support/provider.js';
import { subscribe } from '../support/receiver.js';
import { startRpcProxy } from '../support/rpc-proxy.js';
import { tempoOf } from '../support/tempo.js';
import { eventually } from '../support/wait.js';

const [PAYMENTS, DEPOSITS] = [100, 5];
const PATIENCE_MS = 700_000;

const purser = await withCleanup(async (onStop) => {
  const dataDir = temporaryFolder();
  onStop(() => rmSync(dataDir, { recursive: true }));
  const dev = await spawnDev(dataDir, ['--infra-only', '--networks', 'solana,base,tempo'], {
    PURSER_BASE_BLOCK_MS: '200',
  });
  onStop(dev.stop);
  const fronts = {
    solana: await startRpcProxy(dev.rpcUrl),
    base: await startBaseProxy(dev.baseRpcUrl),
    tempo: await startBaseProxy(dev.tempoRpcUrl),
  };
  for (const front of Object.values(fronts)) onStop(front.close);
  const env = {
    ...dev.env,
    SOLANA_RPC_URL: fronts.solana.url,
    BASE_RPC_URL: fronts.base.url,
    TEMPO_RPC_URL: fronts.tempo.url,
    PURSER_DEPOSIT_POLL_SECONDS: '5',
  };
  const [api, worker] = await Promise.all([spawnApi(env), spawnWorker(env)]);
  onStop(() => Promise.all([api.stop(), worker.stop()]));
  return { ...dev, apiUrl: api.url, fronts };
});
afterAll(() => purser.stop());

test('behind the hardest fronts, 100 payments on each network settle and become final, and no deposit is missed', async () => {
  const org = await newOrg(purser);
  const hooks = await subscribe(org, ['payment.settled', 'payment.failed']);
  const wallet = await org.newWallet();
  const addressOn = (holder, name) => holder.balances.find(({ network }) => network === name).address;
  const networks = {
    solana: {
      to: org.payee,
      mint: (to, amount) => mintUsdc(purser.rpcUrl, to, amount),
      chain: chainOf(purser),
    },
    base: {
      to: randomBaseAddress(),
      mint: (to, amount) => mintUsdcAt(purser.baseRpcUrl, to, amount),
      chain: baseOf(purser),
    },
    tempo: {
      to: randomBaseAddress(),
      mint: (to, amount) => mintUsdcAt(purser.tempoRpcUrl, to, amount),
      chain: tempoOf(purser),
    },
  };
  for (const network of ['base', 'tempo'])
    await networks[network].mint(addressOn(wallet, network), 100_000_000n);
  await eventually(async () => (await org.get(`/v1/wallets/${wallet.id}`)).total_balance === '300.00');
  purser.fronts.solana.set(solanaProvider(purser.rpcUrl));
  purser.fronts.base.set(evmProvider(purser.baseRpcUrl, { safeLag: 600 }));
  purser.fronts.tempo.set(evmProvider(purser.tempoRpcUrl, {}));
  const startedAt = Date.now();
  const report = (what) => console.error(`${what} after ${Math.round((Date.now() - startedAt) / 1000)} s`);

  async function load([network, { to, mint, chain }]) {
    const pay = (_, index) =>
      org.pay(wallet, '0.1', { to, network }, { ...ASYNC, 'idempotency-key': `${network} ${index}` });
    const answers = await Promise.all(Array.from({ length: PAYMENTS }, pay));
    expect(answers.filter(({ status }) => status >= 300)).toEqual([]);
    for (let made = 0; made < DEPOSITS; made += 1)
      await sleep(2000, await mint(addressOn(wallet, network), 1_000_000n));
    const ended = () => hooks.events().filter(({ data }) => data.network === network);
    await eventually(() => ended().length === PAYMENTS, PATIENCE_MS);
    report(`The payments on ${network} have ended`);
    expect(ended().filter(({ type }) => type !== 'payment.settled')).toEqual([]);
    expect(await chain.balance(to)).toBe(10_000_000n);
  }
  await Promise.all(Object.entries(networks).map(load));

  const open = sql`select from authorizations where not is_final union all select from wallets where keeper is not null`;
  await eventually(async () => {
    await sleep(2000);
    const { balances } = await org.get(`/v1/wallets/${wallet.id}`);
    expect(balances.map(({ available }) => available)).toEqual(['95.00', '95.00', '95.00']);
    return !(await withDatabase(purser, (db) => db.first(open)));
  }, PATIENCE_MS);
  report('All are final, and every deposit is booked');
  expect(await runPurser(['audit'], purser.env)).toMatchObject({ code: 0 });
});
