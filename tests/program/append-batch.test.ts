import { batchLeaf, commitmentOf } from '../../src/contracts/ledger.js';
import { fitsOneTransaction, memoInstruction } from '../support/product/networks.js';
import { createCompactWallet, toSeller } from './compact.js';
import { DAY, keyOf, Ledger, payer, stranger, USDC } from './ledger.js';
import { altered, withAccount } from './scene.js';

const chain = new Ledger();
const { program } = chain;
const MAX_U64 = 2n ** 64n - 1n;
const FIRST_DESTINATION = 6;

function toPayees(count: number) {
  return Array.from({ length: count }, (_, index) => {
    const payee = keyOf(`payee ${index}`);
    return { payee, amount: BigInt(index + 1), account: chain.createTokenAccount(payee) };
  });
}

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

describe('order', () => {
  test('a repeat is out of order, even when another rule would refuse it too', () => {
    const compact = createCompactWallet(chain, { policy: { dailyBudget: USDC } });
    const batch = program.appendBatch(compact.batch({ transfers: toSeller(USDC) }));
    chain.confirm(batch);
    compact.wallet.freeze();

    expect(chain.send(batch).error).toBe('BatchOutOfOrder');
    expect(compact.wallet.balance()).toBe(999n * USDC);
  });

  test('the number and the previous commitment must each be right', () => {
    const compact = createCompactWallet(chain);
    const first = compact.batch();
    compact.append();

    for (const wrong of [{ number: 0n }, { number: 2n }, { previous: first.previous }]) {
      expect(compact.append(wrong).error).toBe('BatchOutOfOrder');
    }
    expect(compact.append().error).toBeNull();
  });

  test('the longest merge and the most peaks fit the compute limit, and a full ledger takes no batch', () => {
    const compact = createCompactWallet(chain);
    const setBatchCount = (count: bigint) => {
      const data = chain.data(compact.address);
      data.writeBigUInt64LE(count, 120);
      chain.setAccount(compact.address, program.programId, data);
    };

    for (const count of [2n ** 31n - 1n, 2n ** 32n - 2n]) {
      setBatchCount(count);
      expect(compact.append().error).toBeNull();
      const { peaks, batchCount, commitment } = compact.state();
      const live = peaks.filter((_, height) => (batchCount >> BigInt(height)) & 1n);
      expect(commitment).toEqual(commitmentOf(count + 1n, live.reverse()));
    }
    expect(compact.append().error).toBe('ArithmeticOverflow');
  });
});

describe('transfers', () => {
  test('15 payees fit one transaction, and each gets its own amount', () => {
    const compact = createCompactWallet(chain);
    const transfers = toPayees(15);
    const batch = program.appendBatch(compact.batch({ transfers }));

    expect(fitsOneTransaction([batch])).toBe(true);
    chain.confirm(batch);
    expect(transfers.map(({ account }) => chain.tokens(account))).toEqual(
      transfers.map(({ amount }) => amount),
    );
    expect(fitsOneTransaction([program.appendBatch(compact.batch({ transfers: toPayees(16) }))])).toBe(false);
  });

  test('32 transfers are the most', () => {
    const compact = createCompactWallet(chain);
    expect(compact.pay(...Array(32).fill(1n)).error).toBeNull();
    expect(compact.pay(...Array(33).fill(1n)).error).toBe('InvalidInstruction');
  });

  test.each([
    ['ZeroAmount', { transfers: toSeller(1n, 0n) }],
    ['InsufficientFunds', { transfers: toSeller(1000n * USDC, 1n) }],
    ['ArithmeticOverflow', { transfers: toSeller(MAX_U64, 2n) }],
    ['TooFewEntries', { transfers: toSeller(1n, 1n), count: 1 }],
    ['InvalidAccount', { transfers: [...toSeller(1n), { payee: keyOf('has no account'), amount: 1n }] }],
  ])('%s leaves the wallet and the ledger as they were', (error, terms) => {
    const compact = createCompactWallet(chain);
    const before = [compact.state(), compact.wallet.state(), compact.wallet.balance()];

    expect(compact.append({ ...terms, reported: 5n }).error).toBe(error);
    expect([compact.state(), compact.wallet.state(), compact.wallet.balance()]).toEqual(before);
  });

  test('a destination must be there, of the mint, and not the wallet', () => {
    const compact = createCompactWallet(chain);
    const batch = program.appendBatch(compact.batch({ transfers: toSeller(1n) }));
    const foreign = chain.createTokenAccount(stranger, chain.createMint(keyOf('another mint')));
    const errorWith = (pubkey) => chain.send(withAccount(batch, FIRST_DESTINATION, { pubkey })).error;

    expect(errorWith(foreign)).toBe('InvalidMint');
    expect(errorWith(compact.wallet.tokenAccount)).toBe('SelfPayment');
    expect(chain.send(altered(batch, { keys: batch.keys.slice(0, -1) })).error).toBe('InvalidAccount');
  });

  test('the digest refuses destinations in another order, and an account that was given away', () => {
    const compact = createCompactWallet(chain);
    const transfers = toPayees(2);
    const batch = program.appendBatch(compact.batch({ transfers }));
    const keys = [
      ...batch.keys.slice(0, FIRST_DESTINATION),
      ...batch.keys.slice(FIRST_DESTINATION).reverse(),
    ];
    expect(chain.send(altered(batch, { keys })).error).toBe('PayeeMismatch');

    chain.givenAway(transfers[1].payee);
    expect(chain.send(batch).error).toBe('PayeeMismatch');
  });

  test('a frozen wallet pays nothing', () => {
    const compact = createCompactWallet(chain);
    compact.wallet.freeze();
    expect(compact.pay(1n).error).toBe('AgentInactive');
  });
});

describe('the budget', () => {
  const policy = { dailyBudget: 100n, highValueThreshold: 10n * USDC };

  test('stops batches exactly, below the threshold too, until the second that the window ends', () => {
    const compact = createCompactWallet(chain, { policy });
    compact.wallet.settle(40n);
    expect([compact.pay(30n, 31n).error, compact.pay(30n, 30n).error]).toEqual(['DailyBudgetExceeded', null]);

    chain.advance(DAY - 1);
    expect(compact.pay(1n).error).toBe('DailyBudgetExceeded');
    chain.advance(1);
    expect([compact.pay(101n).error, compact.pay(100n).error]).toEqual(['DailyBudgetExceeded', null]);
    expect(compact.wallet.state()).toMatchObject({ dailySpend: 100n, dailyWindowStart: chain.now() });
  });

  test("is charged a batch's report after its transfers were checked", () => {
    const compact = createCompactWallet(chain, { policy });
    expect(compact.append({ transfers: toSeller(100n), reported: 7n }).error).toBeNull();
    expect(compact.wallet.state().dailySpend).toBe(107n);
  });

  test('never refuses a report: frozen, over budget, above what was drawn, or too large to add', () => {
    const compact = createCompactWallet(chain, { policy });
    compact.draw(50n);
    compact.wallet.freeze();

    expect([500n, MAX_U64, MAX_U64].map((amount) => compact.report(amount).error)).toEqual([
      null,
      null,
      null,
    ]);
    expect(compact.state()).toMatchObject({ outstanding: 0n, totalReported: MAX_U64, batchCount: 3n });
    expect(compact.wallet.state()).toMatchObject({ dailySpend: MAX_U64, dailyWindowStart: chain.now() });
  });

  test('is all of the wallet that a batch changes, and the only limit that it meets', () => {
    const limits = { perCallLimit: 1n, rateLimitCalls: 1, rateLimitWindowSecs: 60, highValueThreshold: 0n };
    const compact = createCompactWallet(chain, { policy: limits });
    compact.wallet.settle(1n);
    const before = compact.wallet.state();
    compact.pay(5n);
    chain.advance(60);
    compact.append({ transfers: toSeller(5n), reported: 2n });

    expect(compact.wallet.state()).toEqual({ ...before, dailySpend: 13n });
  });

  test.each([0, 3])('is left alone by a batch of %i entries that pays and reports nothing', (count) => {
    const compact = createCompactWallet(chain, { policy });
    compact.pay(1n);
    chain.advance(DAY);
    const before = chain.data(compact.wallet.address);

    expect(compact.append({ count }).error).toBeNull();
    expect(chain.data(compact.wallet.address)).toEqual(before);
    expect(compact.state()).toMatchObject({ batchCount: 2n, entryCount: BigInt(1 + count) });
  });
});

describe('the client', () => {
  test('refuses a hash of the wrong length and a count out of range', () => {
    const compact = createCompactWallet(chain);
    expect(() => compact.append({ entriesRoot: Buffer.alloc(31) })).toThrow('entriesRoot must have 32 bytes');
    for (const count of [-1, 1.5, 2 ** 32]) expect(() => compact.append({ count })).toThrow('count');
  });

  test.each([
    ['names no fee payer', 2, payer, () => []],
    ['names its fee payer', 2, payer, ({ keys }) => [program.registerAgent(keys)]],
    ['is paid by the owner', 1, keyOf('owner'), () => []],
    ['returns the float too', 3, payer, ({ keys }) => [program.returnFloat({ ...keys, amount: 1n })]],
  ])('knows to the byte what fits a transaction that %s', (_, signatures, feePayer, others) => {
    const compact = createCompactWallet(chain);
    const base = [program.appendBatch(compact.batch()), ...others(compact)];
    const withMemo = (length: number) => [...base, memoInstruction('m'.repeat(length))];
    let longest = 0;
    while (fitsOneTransaction(withMemo(longest + 1), signatures)) longest++;

    expect(() => chain.send(withMemo(longest), feePayer)).not.toThrow();
    expect(() => chain.send(withMemo(longest + 1), feePayer)).toThrow('Transaction too large');
  });
});
