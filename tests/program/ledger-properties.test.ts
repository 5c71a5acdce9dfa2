// What holds whatever the owner key sends, with no gateway in between.

import fc from 'fast-check';
import { batchLeaf, commitmentOf, entriesRoot } from '../../src/contracts/ledger.js';
import { idl } from '../support/product/networks.js';
import { createCompactWallet, toSeller } from './compact.js';
import { DAY, Ledger } from './ledger.js';
import { createScene, withAccount } from './scene.js';

const chain = new Ledger();
const { program } = chain;
const hash = fc.uint8Array({ minLength: 32, maxLength: 32 }).map((bytes) => Buffer.from(bytes));
const amount = fc.bigInt({ min: 1n, max: 60n });
const contents = fc.record({
  entriesRoot: hash,
  count: fc.integer({ min: 3, max: 2 ** 32 - 1 }),
  reported: fc.bigInt({ min: 0n, max: 1000n }),
  transfers: fc.array(amount, { maxLength: 3 }).map((amounts) => toSeller(...amounts)),
});

/** What a ledger must hold after these batches, computed from all of them and not by merging. */
class History {
  readonly leaves: Buffer[] = [];
  entryCount = 0n;

  add({ entriesRoot, count, reported, transfers }) {
    const paid = transfers.reduce((sum, transfer) => sum + transfer.amount, 0n);
    const header = { number: BigInt(this.leaves.length), firstIndex: this.entryCount, count, paid, reported };
    this.leaves.push(batchLeaf(header, entriesRoot));
    this.entryCount += BigInt(count);
  }

  expected() {
    const peaks = Array(32).fill(Buffer.alloc(32));
    const live: Buffer[] = [];
    for (let rest = this.leaves; rest.length > 0; ) {
      const height = Math.floor(Math.log2(rest.length));
      peaks[height] = entriesRoot(rest.slice(0, 2 ** height));
      live.push(peaks[height]);
      rest = rest.slice(2 ** height);
    }
    const batchCount = BigInt(this.leaves.length);
    return { batchCount, entryCount: this.entryCount, peaks, commitment: commitmentOf(batchCount, live) };
  }
}

function committed(compact) {
  const { batchCount, entryCount, peaks, commitment } = compact.state();
  return { batchCount, entryCount, peaks, commitment };
}

/** Jest compares text much faster than buffers. */
function asText({ batchCount, entryCount, peaks, commitment }): string {
  return [batchCount, entryCount, ...[commitment, ...peaks].map((bytes) => bytes.toString('hex'))].join('\n');
}

test("the program's commitment and peaks equal TypeScript's after each of 300 batches", () => {
  const compact = createCompactWallet(chain);
  const history = new History();
  for (const batch of fc.sample(contents, { seed: 1, numRuns: 300 })) {
    expect(compact.append(batch).error).toBeNull();
    history.add(batch);
    expect(asText(committed(compact))).toBe(asText(history.expected()));
  }
});

test('no batch can be repeated, replaced, skipped or built on an earlier state', () => {
  const attempt = fc.record({
    batch: contents,
    kind: fc.constantFrom('next', 'next', 'repeat', 'replace', 'old number', 'old commitment', 'skip'),
    pick: fc.nat(),
  });
  const property = fc.property(fc.array(attempt, { minLength: 12, maxLength: 12 }), (attempts) => {
    const compact = createCompactWallet(chain);
    const history = new History();
    const landed = [];
    for (const { batch, kind: wanted, pick } of attempts) {
      const kind = landed.length ? wanted : 'next';
      const next = compact.batch(batch);
      const old = landed[pick % landed.length] ?? next;
      const terms = {
        next,
        repeat: old,
        replace: { ...next, number: old.number, previous: old.previous },
        'old number': { ...next, number: old.number },
        'old commitment': { ...next, previous: old.previous },
        skip: { ...next, number: next.number + 1n },
      }[kind];

      expect(chain.send(program.appendBatch(terms)).error).toBe(kind === 'next' ? null : 'BatchOutOfOrder');
      if (kind !== 'next') continue;
      landed.push(next);
      history.add(next);
    }
    expect(asText(committed(compact))).toBe(asText(history.expected()));
    const paid = landed.flatMap(({ transfers }) => transfers).reduce((sum, each) => sum + each.amount, 0n);
    expect(compact.wallet.balance()).toBe(1_000_000_000n - paid);
  });
  fc.assert(property, { seed: 1, numRuns: 10 });
});

test.each(idl.instructions.filter(({ name }) => name !== 'append_batch'))(
  '$name cannot rewrite or close a ledger, in whichever place it is given one',
  ({ name, accounts }) => {
    const { compact, instructions } = createScene(chain);
    expect(compact.report(1n).error).toBeNull();
    chain.advance(1);
    const before = asText(committed(compact));

    for (const index of accounts.keys()) {
      const meta = { pubkey: compact.address, isSigner: false, isWritable: true };
      chain.send(withAccount(instructions[name], index, meta));
    }
    expect(asText(committed(compact))).toBe(before);
    expect(chain.lamports(compact.address)).toBe(chain.rent(compact.address));
  },
);

test('batches and floats let out at most the budget and one float in a window, and can reach that', () => {
  const [BUDGET, FLOAT] = [150n, 50n];
  const step = fc.tuple(
    fc.constantFrom('pay', 'draw', 'draw', 'report', 'giveBack', 'spendFloat', 'wait'),
    amount,
  );
  const refusals = new Set();
  let most = 0n;

  const property = fc.property(fc.array(step, { minLength: 30, maxLength: 30 }), (steps) => {
    const compact = createCompactWallet(chain, { floatLimit: FLOAT, policy: { dailyBudget: BUDGET } });
    let window = { start: 0, balance: compact.wallet.balance() };
    let unreported = 0n;
    for (const [action, size] of steps) {
      if (action === 'wait') {
        chain.advance(size > 50n ? DAY : 60);
        continue;
      }
      const balance = compact.wallet.balance();
      const { error } = compact[action](size);
      refusals.add(error);
      if (action === 'report') expect(error).toBeNull();
      if (!error && action === 'draw') unreported += size;
      if (!error && ['report', 'giveBack'].includes(action))
        unreported -= size < unreported ? size : unreported;
      expect(unreported).toBeLessThanOrEqual(FLOAT);
      expect(compact.state().outstanding).toBe(unreported);

      const start = compact.wallet.state().dailyWindowStart;
      if (start !== window.start) window = { start, balance };
      if (chain.now() >= start + DAY) continue;
      const letOut = window.balance - compact.wallet.balance();
      expect(letOut).toBeLessThanOrEqual(BUDGET + FLOAT);
      if (letOut > most) most = letOut;
    }
  });
  const worst = [
    ['pay', 1n],
    ['draw', FLOAT],
    ['pay', BUDGET - 1n],
    ['report', FLOAT],
    ['draw', 1n],
    ['pay', 1n],
  ];
  fc.assert(property, { seed: 1, numRuns: 20, examples: [[worst]] });

  expect(most).toBe(BUDGET + FLOAT);
  expect([...refusals]).toEqual(expect.arrayContaining(['FloatExceeded', 'DailyBudgetExceeded']));
});
