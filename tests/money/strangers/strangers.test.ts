import { formatAmount, usdc } from '../../../src/contracts/amount.js';
import { newId } from '../../../src/contracts/ids.js';
import { mintUsdcAt } from '../../../src/dev/anvil/faucet.js';
import { sql } from '../../../src/platform/db/database.js';
import { ASYNC } from '../../support/api.js';
import { differencesOf } from '../../support/audit.js';
import { baseOf } from '../../support/base.js';
import { chainOf } from '../../support/chain.js';
import { timerIsSet, twoAgents } from '../../support/escrow.js';
import { beforeNextSend } from '../../support/give-away.js';
import { newOrg } from '../../support/org.js';
import { reconcile, sweepEscrows } from '../../support/product/money.js';
import { memoInstruction, nonceOf, pollAccounts, readLogs } from '../../support/product/networks.js';
import { randomOf } from '../../support/random.js';
import { dumpTables } from '../../support/restore.js';
import { startStack } from '../../support/stack.js';
import { newBaseStranger, newStranger } from '../../support/strangers.js';
import { eventually } from '../../support/wait.js';
import { expectCleanAudit, newBaseAgent } from '../base/agent.js';
import { newCompact } from '../ledger/compact.js';
import { PRICE, startScriptedSeller } from '../paid-calls/scripted-seller.js';

// Each test decides when a poll happens.
const stack = await startStack({ base: true, jobs: ['base-finality'] });
const { services } = stack;
const { db } = services;
const { addresses } = stack.solana.chain.program;
const chain = chainOf(stack);
const stranger = await newStranger(stack);

afterEach(() => {
  stack.proxy.reset();
  stack.baseProxy.reset();
});
afterAll(() => stack.stop());

const poll = () => pollAccounts(stack.solana, new AbortController().signal);
const balanceOf = async (org, { id }) => (await org.get(`/v1/wallets/${id}`)).balance;
const treasuryOf = async ({ id }) =>
  db.one(sql`select owner_address as address, token_account from organisations where id = ${id}`);
const depositsBy = async (org, signature) =>
  (await org.all('/v1/deposits')).filter((deposit) => deposit.signature === signature);

async function reconciled({ id }, apply = true) {
  const messages = [];
  await reconcile(services, { orgId: id, apply, onChange: ({ message }) => messages.push(message) });
  return messages;
}

async function times(count: number, action) {
  for (let done = 0; done < count; done += 1) await action();
}

/** An escrow whose deadline has passed on the chain, while its workflow's timer still runs. */
async function overdue(lock) {
  const escrow = await lock({ timeout_seconds: 600 });
  await timerIsSet(services.workflows.client, escrow);
  stack.chain.advanceClock(601);
  return {
    escrow,
    refund: stranger.program.refundEscrow({
      ...(await chain.entry(escrow.address)),
      agentId: escrow.wallet_id,
    }),
  };
}

async function refunded(org, { id }) {
  return eventually(async () => {
    await sweepEscrows(services);
    const escrow = await org.get(`/v1/escrows/${id}`);
    return escrow.status === 'refunded' && escrow;
  });
}

test('a deposit beside the closing of an account that was given to a wallet is credited, and the wallet goes on', async () => {
  const org = await newOrg(stack);
  const [wallet, treasury] = [await org.newWallet(), await treasuryOf(org)];
  const closing = await stranger.plantAccount(wallet.address);

  const signature = await stranger.send([
    closing,
    stranger.transfer(wallet.token_account, 1n),
    stranger.transfer(treasury.token_account, 2n),
  ]);
  await poll();

  expect((await org.pay(wallet, '1')).status).toBe(200);
  expect((await depositsBy(org, signature)).map(({ amount }) => amount).sort()).toEqual([
    '0.000001',
    '0.000002',
  ]);
  expect(await differencesOf(services, org)).toEqual([]);
});

test('reconcile starts a wallet that 1.1.0 stopped for such a deposit, and credits those that its scans passed', async () => {
  const org = await newOrg(stack);
  const [wallet, treasury] = [await org.newWallet(), await treasuryOf(org)];
  await poll();
  for (const { token_account } of [wallet, treasury]) {
    await stranger.send([await stranger.plantAccount(wallet.address), stranger.transfer(token_account, 5n)]);
    const signature = await stranger.send([stranger.name(token_account)]);
    // As 1.1.0 left it, once its own reconcile had run and the stranger had struck again.
    await db.run(sql`
      insert into deposit_cursors values (${token_account}, ${signature}, ${await chain.connection.getSlot()})
      on conflict (token_account) do update set signature = excluded.signature, slot = excluded.slot`);
  }
  const last = await stranger.send([
    await stranger.plantAccount(wallet.address),
    stranger.transfer(wallet.token_account, 7n),
  ]);
  await db.run(
    sql`update wallets set ahead_reason = ${`the database lacks transaction ${last}`} where id = ${wallet.id}`,
  );
  const changes = [
    `take in 0.000007 USDC for ${wallet.agent_id}`,
    `take in 0.000005 USDC for ${wallet.agent_id}`,
    'take in 0.000005 USDC for the treasury',
    'let it spend again',
  ];

  expect(await reconciled(org, false)).toEqual(changes);
  expect(await reconciled(org)).toEqual(changes);

  expect(await reconciled(org)).toEqual([]);
  expect((await org.pay(wallet, '100.000012')).status).toBe(200);
  expect(await differencesOf(services, org)).toEqual([]);
});

test('a deposit names who paid it, and not whoever was given the account afterwards', async () => {
  const org = await newOrg(stack);
  const wallet = await org.newWallet({ funds: null });

  const signature = await stranger.send(
    await stranger.transferAs(org.treasuryAddress, wallet.token_account, 9n),
  );
  await poll();

  expect(await depositsBy(org, signature)).toMatchObject([{ from: stranger.address }]);
});

test("a wallet that a stranger registers first, guards, and gives to the organisation's key is never funded or taken in", async () => {
  const org = await newOrg(stack);
  let taken;
  let early;
  beforeNextSend(stack.proxy, async () => {
    [taken] = await org.all('/v1/wallets');
    await stranger.registerFor(taken.id, org.treasuryAddress);
    await stranger.send([stranger.transfer(taken.token_account, 5_000_000n)]);
    early = await org.pay(taken, '1');
  });

  const wallet = await org.newWallet();

  expect(await chain.balance(taken.address)).toBe(5_000_000n);
  expect(early.body.error.code).toBe('insufficient_funds');
  expect(wallet).toMatchObject({ id: taken.id, status: 'active', balance: '100.00', guard: null });
  expect((await org.pay(wallet, '1')).status).toBe(200);
  await poll();
  expect(await reconciled(org)).toEqual([]);
  expect(await differencesOf(services, org)).toEqual([]);
});

test("an escrow that a stranger refunds and then buries under other transactions is booked with the refund's", async () => {
  const org = await newOrg(stack);
  const { lock, balances } = await twoAgents(org);
  const { escrow, refund } = await overdue(lock);
  const { vault } = await chain.entry(escrow.address);

  const signature = await stranger.send([refund]);
  await stranger.send([stranger.name(escrow.address), stranger.name(vault)]);
  const real = await chain.connection.getSignaturesForAddress(vault);
  // More than the node lists in one call.
  const listing = Array.from({ length: 1000 }, (_, index) => ({
    signature: `failed-${index}`,
    slot: 1e9,
    err: 'AccountInUse',
    memo: null,
  }));
  stack.proxy.set({
    onRequest({ method, params: [address, options] = [] }) {
      if (method !== 'getSignaturesForAddress' || ![escrow.address, String(vault)].includes(address))
        return undefined;
      const start = listing.findIndex((listed) => listed.signature === options?.before) + 1;
      if (options?.before && start === 0) return undefined;
      const page = listing.slice(start, start + (options?.limit ?? 1000));
      return { result: [...page, ...real.slice(0, (options?.limit ?? 1000) - page.length)] };
    },
  });

  expect((await refunded(org, escrow)).signature).toBe(signature);
  expect(await balances()).toEqual(['100.00', '0.00']);
});

test("after a restore, strangers' transactions neither hide a forgotten escrow nor stop another organisation's wallet", async () => {
  const [org, other] = [await newOrg(stack), await newOrg(stack)];
  const [{ sender, lock, balances }, bystander] = [await twoAgents(org), await other.newWallet()];
  await poll();
  const restore = await dumpTables(db);
  await times(26, () => stranger.send([stranger.name(addresses.record(sender.id, 1n))]));
  const { refund } = await overdue(lock);
  await restore();

  await stranger.send([
    refund,
    stranger.transfer(sender.token_account, 3n),
    stranger.transfer(bystander.token_account, 4n),
  ]);
  await poll();

  expect((await other.pay(bystander, '100.000004')).status).toBe(200);
  expect((await org.pay(sender, '1')).body.error.code).toBe('reconcile_required');
  await reconciled(org);
  expect(await balances()).toEqual(['100.000003', '0.00']);
  expect(await differencesOf(services, org)).toEqual([]);
});

test("a flood of transactions at a wallet and its float holds up no other account's deposit, and hides none", async () => {
  const { org, wallet, read, ledger } = await newCompact(stack);
  const [quiet, { floatAccount }] = [await org.newWallet({ funds: null }), await ledger()];
  await poll();
  await times(110, () => stranger.send([stranger.name(wallet.token_account), stranger.name(floatAccount)]));
  await stranger.send(
    [wallet.token_account, floatAccount, quiet.token_account].map((account) =>
      stranger.transfer(account, 1n),
    ),
  );

  await poll();
  expect([await balanceOf(org, quiet), (await read()).balance]).toEqual(['0.000001', '20.00']);
  await poll();

  expect((await read()).balance).toBe('20.000002');
});

test('a block on Base with more logs than the node lists hides no deposit, and stops no scan', async () => {
  const org = await newOrg(stack);
  const { address } = (await org.get('/v1/org')).base;
  const hash = await mintUsdcAt(stack.baseRpcUrl, address, 5n);
  const { blockNumber } = await baseOf(stack).client.waitForTransactionReceipt({ hash });
  await mintUsdcAt(stack.baseRpcUrl, address, 6n);
  stack.baseProxy.set({
    onRequest: ({ method, params: [{ fromBlock, toBlock } = {}] = [] }) =>
      method === 'eth_getLogs' && BigInt(fromBlock) <= blockNumber && blockNumber <= BigInt(toBlock)
        ? { error: { code: -32_005, message: 'query returned more than 10000 results' } }
        : undefined,
  });

  const deposits = await eventually(async () => {
    await readLogs(stack.onBase);
    const found = (await org.all('/v1/deposits')).filter(({ network }) => network === 'base');
    return found.length === 2 && found;
  }, 20_000);

  expect(deposits.map(({ amount }) => amount).sort()).toEqual(['0.000005', '0.000006']);
});

/** A compact wallet with money on both networks, and a record wallet with an open hold, an open escrow and an overdue one. */
async function busyOrg() {
  const agent = await newBaseAgent(stack, { ledger: 'compact' });
  const { org, wallet: compact } = agent;
  const plain = await org.newWallet();
  const terms = { agent_id: plain.id, to_agent_id: compact.id, amount: '10', timeout_seconds: 86_400 };
  const lock = (fields = {}) => org.post('/v1/escrows', { ...terms, ...fields });
  const [open, { escrow: late, refund }] = [await lock(), await overdue(lock)];
  const seller = await startScriptedSeller(stack);
  const asked = new Promise((resolve) => {
    seller.onPaid = resolve;
  });
  const { payment: call } = (
    await org.send('POST', '/v1/pay', { agent_id: plain.id, endpoint: seller.url }, ASYNC)
  ).body;
  const response = await asked;
  const hold = addresses.record(plain.id, 3n);
  const vaults = await Promise.all(
    [hold, open.address, late.address].map(async (address) => (await chain.entry(address)).vault),
  );

  async function finish() {
    await seller.serve(response);
    await org.post(`/v1/escrows/${open.id}/release`);
    await refunded(org, late);
    await eventually(async () => (await org.get(`/v1/payments/${call.id}`)).status === 'settled');
    await seller.close();
  }
  const { floatAccount, spender } = await agent.ledger();
  return {
    ...agent,
    compact,
    plain,
    refund,
    finish,
    vaults,
    accounts: [
      await treasuryOf(org),
      plain,
      compact,
      { ...compact, address: String(spender), token_account: String(floatAccount) },
    ],
    named: [
      hold,
      open.address,
      late.address,
      addresses.record(plain.id, 4n),
      addresses.ledger(compact.id),
      ...vaults,
    ],
    labels: [
      ...(await org.all(`/v1/wallets/${plain.id}/transfers`)).map(({ id }) => id),
      newId('trf'),
      newId('wdr'),
      call.id,
    ],
  };
}

const sum = (amounts: bigint[]) => amounts.reduce((total, amount) => total + amount, 0n);

test.each([Number(process.env.FUZZ_SEED ?? 1)])(
  'whatever strangers send, each deposit is credited once, no wallet stops, and the audit is clean (seed %i)',
  async (seed) => {
    const random = randomOf(seed, 'strangers');
    const [world, onBase] = [await busyOrg(), await newBaseStranger(stack, stack.onBase.chain.market)];
    const { org, plain, compact, accounts, vaults, labels } = world;
    await Promise.all([poll(), readLogs(stack.onBase)]);
    const earlier = new Set((await org.all('/v1/deposits')).map(({ signature }) => signature));
    /** By `<signature> <wallet or treasury>`. */
    const expected = new Map<string, bigint>();
    const gifts: bigint[] = [];
    const amount = () => BigInt(random.pick([0, 1, 1 + random.below(999_999), Number(PRICE), 10_000_000]));
    let openVaults = vaults;

    // Each returns its instructions, with what they pay into an account.
    const moves = [
      (to = random.pick(accounts), paid = amount()) => ({
        to,
        paid,
        instructions: [stranger.transfer(to.token_account, paid)],
      }),
      async (to = random.pick(accounts), paid = amount()) => ({
        to,
        paid,
        instructions: await stranger.transferAs(random.pick(accounts).address, to.token_account, paid),
      }),
      async () => ({ instructions: [await stranger.plantAccount(random.pick(accounts).address)] }),
      () => ({ instructions: [memoInstruction(random.pick(labels))] }),
      () => ({ instructions: [stranger.name(random.pick(world.named))] }),
      (paid = amount()) => {
        gifts.push(paid);
        return { instructions: [stranger.transfer(random.pick(openVaults), paid)] };
      },
    ];
    function refund() {
      openVaults = vaults.slice(0, 2);
      return { instructions: [world.refund] };
    }
    function expectDeposits(signature, parts) {
      for (const { to, paid } of parts.filter((part) => part.paid)) {
        const key = `${signature} ${to.id ?? null}`;
        expected.set(key, (expected.get(key) ?? 0n) + paid);
      }
    }

    const baseAccounts = [
      { address: world.treasury },
      ...[plain, compact].map(({ id, base }) => ({ id, address: base.address })),
    ];
    const nonces = labels.map(nonceOf);
    for (let round = 0; round < 24; round += 1) {
      const parts = [await moves[0]()];
      await times(1 + random.below(3), async () =>
        parts.splice(random.below(2), 0, await random.pick(moves)()),
      );
      if (round === 12) parts.push(refund());
      expectDeposits(await stranger.send(parts.flatMap(({ instructions }) => instructions)), parts);
      if (random.below(3) === 0)
        await stranger.nameAndFail(random.pick([...world.named, plain.token_account]));
      if (random.below(3) === 0) await Promise.all([poll(), poll(), readLogs(stack.onBase)]);
      if (round % 3 > 0) continue;
      const paying = Array.from({ length: 1 + random.below(3) }, () => ({
        to: random.pick(baseAccounts),
        paid: amount(),
      }));
      const calls = await Promise.all(
        paying.map(({ to, paid }) =>
          onBase.transfer(to.address, paid, nonces.pop() ?? nonceOf(newId('trf'))),
        ),
      );
      const { transactionHash } = await onBase.send([
        onBase.takeNothingFrom(random.pick(baseAccounts).address),
        ...calls,
      ]);
      expectDeposits(transactionHash, paying);
    }
    await world.finish();

    // What was put into a vault reaches its wallet when it closes, so of that wallet only the sum is known.
    const isPlains = (key: string) => key.endsWith(plain.id) && !key.startsWith('0x');
    const split = (all: Map<string, bigint>) => ({
      exact: Object.fromEntries([...all].filter(([key]) => !isPlains(key))),
      sum: sum([...all].filter(([key]) => isPlains(key)).map(([, paid]) => paid)),
    });
    const wanted = split(expected);
    await eventually(async () => {
      await Promise.all([poll(), readLogs(stack.onBase)]);
      const credited = new Map<string, bigint>();
      for (const { signature, wallet_id, amount } of await org.all('/v1/deposits')) {
        const key = `${signature} ${wallet_id}`;
        if (!earlier.has(signature)) credited.set(key, (credited.get(key) ?? 0n) + usdc(amount));
      }
      expect(split(credited)).toEqual({ exact: wanted.exact, sum: wanted.sum + sum(gifts) });
      return true;
    }, 20_000);
    expect(await balanceOf(org, plain)).toBe(formatAmount(90_000_000n - PRICE + wanted.sum + sum(gifts)));
    const answers = [await org.pay(plain, '1'), await world.pay('1'), await world.payOnBase('1')];
    expect(answers.map(({ status }) => status)).toEqual([200, 200, 200]);
    await expectCleanAudit(services, world);
  },
);
