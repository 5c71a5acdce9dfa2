import { mintUsdcAt } from '../../../src/dev/anvil/faucet.js';
import { mintUsdc } from '../../../src/dev/chain/faucet.js';
import { sql } from '../../../src/platform/db/database.js';
import { ASYNC } from '../../support/api.js';
import { randomBaseAddress } from '../../support/base.js';
import { spawnWorker } from '../../support/cli.js';
import { newOrg } from '../../support/org.js';
import { sweepRefills } from '../../support/product/money.js';
import { startStack } from '../../support/stack.js';
import { eventually } from '../../support/wait.js';
import { expectCleanAudit } from '../base/agent.js';

const stack = await startStack({ worker: false, base: true });
let worker = await spawnWorker(stack.env);
afterAll(async () => {
  await worker.stop();
  await stack.stop();
});

async function refilled(org, network, fields = {}) {
  const wallet = await org.newWallet({
    funds: null,
    refill: { below: '5', to: '10', daily_limit: '20', network },
    ...fields,
  });
  const read = () => org.get(`/v1/wallets/${wallet.id}`);
  return {
    wallet,
    has: (balance) => eventually(async () => (await read()).total_balance === balance, 100_000),
    fundings: async () =>
      (await org.all(`/v1/wallets/${wallet.id}/transfers`))
        .map(({ amount, status }) => `${amount} ${status}`)
        .reverse(),
    failure: () =>
      eventually(
        async () =>
          (await org.all(`/v1/events?type=wallet.refill_failed&agent_id=${wallet.agent_id}`))[0]?.data.failure
            .code,
      ),
  };
}

test('a refill happens once for each fall, through a kill of the worker, and stops at its limit', async () => {
  const org = await newOrg(stack);
  await mintUsdcAt(stack.baseRpcUrl, (await org.get('/v1/org')).base.address, 100_000_000n);
  const agents = await Promise.all(['solana', 'base'].map((network) => refilled(org, network)));
  const payees = [org.payee, randomBaseAddress()];
  const payAll = (amount) =>
    Promise.all(agents.map(({ wallet }, index) => org.pay(wallet, amount, { to: payees[index] }, ASYNC)));
  const allHave = (balance) => Promise.all(agents.map(({ has }) => has(balance)));
  await allHave('10.00');

  await payAll('6');
  await eventually(() => stack.services.db.first(sql`select from transfers where status = 'pending'`));
  await worker.stop('SIGKILL');
  worker = await spawnWorker(stack.env);
  await eventually(
    async () =>
      (await Promise.all(agents.map(({ fundings }) => fundings()))).every(
        (made) => made[1] === '6.00 confirmed',
      ),
    100_000,
  );
  await payAll('9.5');

  await allHave('4.50');
  for (const { fundings, failure } of agents)
    expect([await failure(), await fundings()]).toEqual([
      'daily_limit',
      ['10.00 confirmed', '6.00 confirmed', '4.00 confirmed'],
    ]);
  await expectCleanAudit(stack.services, { org });
}, 240_000);

test('a refill that the treasury cannot pay says so, and is made once it can', async () => {
  const org = await newOrg(stack, 1n);
  const { failure, has, fundings } = await refilled(org, 'solana');
  expect(await failure()).toMatch(/^insufficient/);

  await mintUsdc(stack.rpcUrl, org.treasuryAddress, 50_000_000n);

  await has('10.00');
  expect(await fundings()).toEqual(['10.00 confirmed']);
});

test('a reservation is no fall, and a frozen wallet is not refilled until it is unfrozen', async () => {
  const org = await newOrg(stack);
  const { wallet, has, fundings } = await refilled(org, 'solana', { policy: { approval_threshold: '8' } });
  const refills = async () => {
    await sweepRefills(stack.services);
    return [
      (await stack.services.db.rows(sql`select from refills where wallet_id = ${wallet.id}`)).length,
      (await fundings()).length,
    ];
  };
  await has('10.00');
  const { payment } = await org.pay(wallet, '9');
  await eventually(async () => (await refills())[0] === 0);
  await org.post(`/v1/payments/${payment.id}/reject`);
  await org.post(`/v1/wallets/${wallet.id}/freeze`);
  await org.post(`/v1/wallets/${wallet.id}/withdraw`, { amount: '7' });
  expect(await refills()).toEqual([0, 2]);

  await org.post(`/v1/wallets/${wallet.id}/unfreeze`);
  await refills();

  await has('10.00');
});
