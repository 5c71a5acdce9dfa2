import { differencesOf } from '../../support/audit.js';
import { reconcile } from '../../support/product/money.js';
import { readLogs, unexplainedSince } from '../../support/product/networks.js';
import { dumpTables } from '../../support/restore.js';
import { startStack } from '../../support/stack.js';
import { atRest, newBaseAgent } from '../base/agent.js';

// Each test decides when a scan happens.
const stack = await startStack({ base: true, jobs: ['base-finality'] });
const { services } = stack;
const { db } = services;

afterAll(() => stack.stop());

async function backedUpAgent() {
  const agent = await newBaseAgent(stack);
  await atRest(db);
  await reconciled(agent);
  return { ...agent, restore: await dumpTables(db) };
}

async function reconciled({ org }) {
  const messages = [];
  await reconcile(services, {
    orgId: org.id,
    apply: true,
    onChange: ({ message }) => messages.push(message),
  });
  return messages;
}

const differences = ({ org }) => differencesOf(services, org);

test("a scan of a wallet's history that a restore overtakes does not pass a forgotten withdrawal", async () => {
  const agent = await backedUpAgent();
  await agent.org.post(`/v1/wallets/${agent.wallet.id}/withdraw`, { amount: '3', to: agent.org.payee });
  const { unexplained, pass } = await unexplainedSince(stack.solana, agent.wallet.token_account);
  expect(unexplained).toEqual([]);

  await agent.restore();
  await pass();

  expect(await reconciled(agent)).toContainEqual(expect.stringContaining('a withdrawal of 3.00 USDC'));
  expect(await differences(agent)).toEqual([]);
});

test("a reading of Base's logs that a restore overtakes does not pass a forgotten payment", async () => {
  const agent = await backedUpAgent();
  await agent.payOnBase('7');
  await atRest(db);
  const restores = [agent.restore];
  async function run(statement) {
    if (statement.text.includes('update evm_cursors')) await restores.pop()?.();
    return db.run(statement);
  }

  await readLogs({ ...stack.onBase, db: { ...db, run } });

  expect(restores).toEqual([]);
  expect(await reconciled(agent)).toContainEqual(expect.stringContaining('took 7.00 USDC on Base'));
  expect(await differences(agent)).toEqual([]);
});

test('a forgotten withdrawal from the treasury on Base is taken in, and its repeat pays nothing', async () => {
  const agent = await backedUpAgent();
  const withdraw = () =>
    agent.org.post('/v1/org/withdraw', { amount: '9', to: agent.payee }, { 'idempotency-key': 'nine' });
  const { id, signature } = await withdraw();
  await atRest(db);

  await agent.restore();
  await reconciled(agent);

  expect(await withdraw()).toMatchObject({ id, signature, status: 'confirmed' });
  expect(await agent.base.balance(agent.payee)).toBe(9_000_000n);
  expect(await differences(agent)).toEqual([]);
});
