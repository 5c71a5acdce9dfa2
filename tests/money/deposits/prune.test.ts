import { mintUsdc } from '../../../src/dev/chain/faucet.js';
import { sql } from '../../../src/platform/db/database.js';
import { auditAll } from '../../support/audit.js';
import { newOrg } from '../../support/org.js';
import { pruneTransactions } from '../../support/product/networks.js';
import { startStack } from '../../support/stack.js';
import { eventually } from '../../support/wait.js';

const stack = await startStack();
afterAll(() => stack.stop());
const { db } = stack.services;

async function pruned() {
  await pruneTransactions(stack.solana, new AbortController().signal);
  const rows = await db.rows(sql`select operation_id from chain_transactions`);
  return rows.map(({ operation_id }) => operation_id).join(' ');
}

test('transactions go only when they are old, ended and scanned past, and none is then taken for a deposit', async () => {
  const org = await newOrg(stack);
  const [wallet, compact] = await Promise.all([org.newWallet(), org.newWallet({ ledger: 'compact' })]);
  const { payment } = await org.pay(wallet, '1');
  const terms = { agent_id: wallet.id, to_agent_id: compact.id, amount: '1', timeout_seconds: 31_536_000 };
  const escrow = await org.post('/v1/escrows', terms);
  for (const amount of ['1', '2', '3']) await org.pay(compact, amount);
  const ended = [`${payment.id}/`, wallet.transfer.id, `${compact.id}/ledger/2 `];
  const keptOf = (stored) => ended.filter((id) => `${stored} `.includes(id));

  await db.run(sql`update chain_transactions set created_at = now() - interval '31 days'`);
  expect(keptOf(await pruned())).toEqual(ended);

  await stack.chain.advanceBlocks(10_200);
  const later = await Promise.all(
    [wallet, compact].map(({ id }) => org.post(`/v1/wallets/${id}/fund`, { amount: '1' })),
  );
  await org.patch(`/v1/wallets/${compact.id}`, { float: '6' });
  const stored = await eventually(async () => {
    const left = await pruned();
    expect(keptOf(left)).toEqual([]);
    return left;
  }, 20_000);

  for (const { id } of [escrow, later[0].transfer]) expect(stored).toContain(id);
  await mintUsdc(stack.rpcUrl, wallet.address, 7n);
  await org.post(`/v1/escrows/${escrow.id}/release`);
  const deposits = await eventually(async () => {
    const found = await org.all(`/v1/deposits?agent_id=${wallet.id}`);
    return found.length > 0 && found;
  });
  expect(deposits).toMatchObject([{ amount: '0.000007' }]);
  expect((await org.pay(compact, '1')).payment.status).toBe('settled');
  expect((await auditAll(stack.services, {})).differences).toEqual([]);
});
