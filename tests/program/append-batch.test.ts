import { batchLeaf, commitmentOf } from '../../src/contracts/ledger.js';
import { createCompactWallet, toSeller } from './compact.js';
import { Ledger, USDC } from './ledger.js';

const chain = new Ledger();
const { program } = chain;

test('a batch pays, and commits to what it paid', () => {
  const compact = createCompactWallet(chain);
  const terms = compact.batch({ transfers: toSeller(USDC, 2n), count: 7, reported: 30n });
  const header = { number: 0n, firstIndex: 0n, count: 7, paid: USDC + 2n, reported: 30n };
  const leaf = batchLeaf(header, terms.entriesRoot);

  expect(chain.confirm(program.appendBatch(terms)).events()).toEqual([
    { name: 'BatchAppended', agentWallet: compact.wallet.address, ...header, leaf, timestamp: chain.now() },
  ]);
  expect(compact.state()).toMatchObject({
    batchCount: 1n,
    entryCount: 7n,
    totalPaid: USDC + 2n,
    totalReported: 30n,
    appendedAt: chain.now(),
    commitment: commitmentOf(1n, [leaf]),
  });
  expect(compact.wallet.balance()).toBe(999n * USDC - 2n);
});
