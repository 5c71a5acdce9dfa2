import fc from 'fast-check';
import { openDatabase, sql } from '../../src/platform/db/database.js';
import { createLog } from '../../src/platform/log.js';
import {
  afterPosting,
  afterReserving,
  bookFee,
  feesByAsset,
  post,
  postAtOnce,
  readAccounts,
  reserve,
  reverse,
  voidReservations,
} from '../support/product/money.js';
import { newDatabase } from '../support/servers.js';

const database = await newDatabase();
const db = openDatabase(database.databaseUrl, createLog('silent'));
afterAll(() => db.close().then(database.stop));

const HELD = ['available', 'float', 'escrow'];
const OWNERS = ['a', 'b'];
const index = fc.nat(5);
const amount = fc.oneof(fc.bigInt(1n, 9n), fc.constant(10n ** 17n + 1n));
const side = (pockets) =>
  fc.record({ owner: fc.constantFrom(...OWNERS), pocket: fc.constantFrom(...pockets) });
const movement = (pockets) =>
  fc
    .record({
      network: fc.constantFrom('solana', 'base'),
      from: side(pockets),
      to: side([...HELD, 'outside']),
      amount,
      isSpend: fc.boolean(),
    })
    .filter(({ from, to }) => from.owner !== to.owner || from.pocket !== to.pocket);
const steps = fc.array(
  fc.oneof(
    {
      weight: 3,
      arbitrary: fc.record({
        reserve: fc.uniqueArray(fc.tuple(index, movement(['available', 'float'])), {
          selector: ([n]) => n,
          maxLength: 3,
        }),
      }),
    },
    {
      weight: 2,
      arbitrary: fc.record({
        post: fc.uniqueArray(index, { maxLength: 3 }),
        share: fc.constantFrom(0n, 1n, 2n),
      }),
    },
    fc.record({ void: index }),
    fc.record({ reverse: index }),
    fc.record({ atOnce: index, movement: movement([...HELD, 'outside']), sign: fc.constantFrom(1n, -1n) }),
  ),
  { minLength: 6, maxLength: 20 },
);

const sorted = ({ accounts }) =>
  accounts
    .filter(({ balance, reserved }) => balance !== 0n || reserved !== 0n)
    .map((account) => Object.entries(account).sort().join())
    .sort();

/** What the books must do, with the in-memory functions as its arithmetic. `run` keeps its ids and owners apart. */
function modelOf(run) {
  const name = (part) => `${run}-${part}`;
  const named = (id, { from, to, ...rest }) => ({
    ...rest,
    id: name(id),
    kind: 'payment',
    from: { ...from, owner: name(from.owner) },
    to: { ...to, owner: name(to.owner) },
  });
  const [open, posted, reversed] = [new Map(), new Map(), new Set()];
  const model = { owners: OWNERS.map((owner) => ({ id: name(owner), accounts: [] })), postings: 0, take };
  const change = (apply) => {
    model.owners = model.owners.map(apply);
  };

  function notePosting(moved, isReversal = false) {
    if (!isReversal) posted.set(moved.id, moved);
    model.postings += 1;
    change((owner) => afterPosting(owner, moved));
  }

  function end(id, paid) {
    const reservation = open.get(id);
    if (!open.delete(id)) return;
    change((owner) => afterReserving(owner, reservation, -1));
    if (paid > 0n) notePosting({ ...reservation, amount: paid });
  }

  /** Returns the same step on the books. */
  function take(step) {
    if (step.reserve) {
      const list = step.reserve.map(([n, moved]) => named(n, moved));
      for (const one of list.filter(({ id }) => !open.has(id) && !posted.has(id))) {
        open.set(one.id, one);
        change((owner) => afterReserving(owner, one));
      }
      return (tx) => reserve(tx, list);
    }
    if (step.post) {
      const list = step.post.map((n) => ({
        id: name(n),
        amount: ((open.get(name(n))?.amount ?? 7n) * step.share) / 2n,
      }));
      for (const one of list) end(one.id, one.amount);
      return (tx) => post(tx, list);
    }
    if ('void' in step) {
      end(name(step.void), 0n);
      return (tx) => voidReservations(tx, [name(step.void)]);
    }
    if ('reverse' in step) {
      const id = name(step.reverse);
      const moved = posted.get(id);
      if (moved && !reversed.has(id)) {
        reversed.add(id);
        notePosting({ ...moved, amount: -moved.amount }, true);
      }
      return (tx) => reverse(tx, id);
    }
    const moved = named(`x${step.atOnce}`, { ...step.movement, amount: step.sign * step.movement.amount });
    if (!posted.has(moved.id)) notePosting(moved);
    return (tx) => postAtOnce(tx, moved);
  }
  return model;
}

test('after any steps, each made twice at once, the accounts equal the model and the postings, and sum to zero', async () => {
  let runs = 0;
  await fc.assert(
    fc.asyncProperty(steps, async (list) => {
      const run = `run${++runs}`;
      const model = modelOf(run);
      for (const step of list) {
        const write = model.take(step);
        await Promise.all([1, 2].map(() => db.transaction(async (tx) => write(tx))));
        for (const owner of model.owners)
          expect(sorted(await readAccounts(db, owner.id))).toEqual(sorted(owner));
      }
      const { count } = await db.one(
        sql`select count(*)::int from postings where starts_with(id, ${`${run}-`})`,
      );
      expect(count).toBe(model.postings);
    }),
    { seed: 20_261_225, numRuns: 40 },
  );

  expect(await db.rows(sql`table account_totals except table accounts`)).toEqual([]);
  const unbalanced = await db.rows(sql`
    select network from (
      select network, balance from accounts union all select network, change from posting_sides where pocket = 'outside'
    ) sides group by network having sum(balance) <> 0`);
  expect(unbalanced).toEqual([]);
  expect(await db.first(sql`select from postings where is_reversal`)).toBeDefined();
});

describe('the database refuses', () => {
  const payment = {
    id: 'kept',
    kind: 'payment',
    network: 'base',
    amount: 5n,
    isSpend: true,
    from: { owner: 'w', pocket: 'available' },
    to: { owner: 'o', pocket: 'outside' },
  };
  const write = (change) => db.transaction(async (tx) => change(tx));
  beforeAll(() =>
    write((tx) => {
      postAtOnce(tx, payment);
      reserve(tx, [{ ...payment, id: 'open' }]);
    }),
  );

  test.each([
    [
      'a change of a posting',
      (tx) => tx.write(sql`update postings set amount = 1 where id = 'kept'`),
      'never changed',
    ],
    [
      'the removal of a posting',
      (tx) => tx.write(sql`delete from postings where id = 'kept'`),
      'never changed',
    ],
    [
      'a change of a reservation',
      (tx) => tx.write(sql`update reservations set amount = 9 where id = 'open'`),
      'never changed',
    ],
    ['more than was reserved', (tx) => post(tx, [{ id: 'open', amount: 6n }]), 'amount'],
    ['less than nothing', (tx) => post(tx, [{ id: 'open', amount: -1n }]), 'amount'],
    [
      'a posting to its own source',
      (tx) => postAtOnce(tx, { ...payment, id: 'loop', to: payment.from }),
      'check',
    ],
    [
      'USDC as a fee',
      (tx) => postAtOnce(tx, { ...payment, id: 'fee', to: { owner: 'o', pocket: 'fees' } }),
      'check',
    ],
  ])('%s', async (_name, change, cause) => {
    await expect(write(change)).rejects.toThrow(cause);
    expect((await readAccounts(db, 'w')).accounts).toMatchObject([{ balance: -5n, reserved: 5n, spends: 1 }]);
  });
});

test("fees are posted once in their network's own asset, and rent that came back counts against them", async () => {
  const fee = (id, network, amount) =>
    bookFee(db, { id, orgId: 'org', subject: 'work', network, amount, lamports: 1n });
  await Promise.all([
    fee('a', 'solana', 1_500_000n),
    fee('a', 'solana', 1_500_000n),
    fee('b', 'solana', -500_000n),
  ]);
  await fee('c', 'base', 9_007_199_254_740_993n);

  expect(await feesByAsset(db, 'org')).toEqual({ SOL: '0.001', ETH: '0.009007199254740993', USD: '0' });
  expect(
    await db.rows(sql`select asset, to_pocket from postings where subject_id = 'work' order by id`),
  ).toEqual([
    { asset: 'SOL', to_pocket: 'fees' },
    { asset: 'SOL', to_pocket: 'outside' },
    { asset: 'ETH', to_pocket: 'fees' },
  ]);
});
