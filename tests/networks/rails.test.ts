import { MockActivityEnvironment } from '@temporalio/testing';
import { createActivities } from '../../activities/index.js';
import { startWorker } from '../../cli/start-worker.js';
import { readTemporalSettings } from '../../cli/temporal.js';
import { WAITING } from '../../src/contracts/workflows/temporal.js';
import { sql } from '../../src/platform/db/database.js';
import {
  atRest,
  expectCleanAudit,
  newBaseAgent,
  startBaseScriptedSeller,
  startUptoScriptedSeller,
} from '../money/base/agent.js';
import { PRICE, startScriptedSeller } from '../money/paid-calls/scripted-seller.js';
import { newTempoAgent, startTempoScriptedSeller } from '../money/tempo/agent.js';
import { ASYNC, randomAddress } from '../support/api.js';
import { baseOf, randomBaseAddress } from '../support/base.js';
import { chainOf, expireBlockhashes } from '../support/chain.js';
import { readCall, readEscrow, readPayment, readTransfer } from '../support/product/money.js';
import { readLogs } from '../support/product/networks.js';
import { startStack } from '../support/stack.js';
import { tempoOf } from '../support/tempo.js';
import { eventually } from '../support/wait.js';

// The contract that every rail keeps. No worker runs while it is checked, so each test takes the steps itself.
const stack = await startStack({ base: true, tempo: true, worker: false });
const { services } = stack;
const nodes = [stack.proxy, stack.baseProxy, stack.tempoProxy];
const { db, networks } = services;
const activities = createActivities(services);
const newWorker = () => startWorker(services, readTemporalSettings(stack.env));

const setUp = await newWorker();
const [records, compact, floatless] = await Promise.all(
  [{}, { ledger: 'compact' }, { ledger: 'compact', float: '0' }].map((fields) =>
    (fields.ledger ? newBaseAgent : newTempoAgent)(stack, fields),
  ),
);
const receiver = await records.org.newWallet({ funds: null });

const sellers = {
  solana: await startScriptedSeller(stack),
  base: await startBaseScriptedSeller(stack),
  upto: await startUptoScriptedSeller(stack),
  tempo: await startTempoScriptedSeller(stack),
};
await atRest(db);
await setUp.stop();

afterEach(() => {
  for (const node of nodes) node.reset();
});
afterAll(() => Promise.all([...Object.values(sellers).map((seller) => seller.close()), stack.stop()]));

const run = (name, input) => new MockActivityEnvironment().run(activities[name], input);
const untilDone = (name, input) =>
  eventually(async () => {
    const result = await run(name, input);
    return result !== WAITING && { result };
  }).then(({ result }) => result);
const heldBy = (network, address) =>
  ({ solana: chainOf, base: baseOf, tempo: tempoOf })[network](stack).balance(address);
const newAddress = (network) => (network === 'solana' ? randomAddress() : randomBaseAddress());
const post = async ({ org }, path, body) => (await org.send('POST', path, body, ASYNC)).body;
const postingsOf = (id) =>
  db.rows(sql`select amount from postings where subject_id = ${id} and asset = 'USDC'`);
const isReserved = async (id) => (await db.run(sql`select from reservations where id = ${id}`)) > 0;
const covered = new Set();

/** Each `start` returns work of `PRICE` that is reserved: its row, its rail, the step that settles it, and what it has paid. */
function payment(network, via, agent) {
  return [
    `a payment on ${network} by ${via ?? 'record'}`,
    async () => {
      const to = newAddress(network);
      const { id } = await post(agent, '/v1/payments', {
        agent_id: agent.wallet.id,
        to,
        network,
        amount: '0.25',
      });
      await run('checkPolicy', { paymentId: id });
      const row = await readPayment(db, id);
      expect(row.via).toBe(via);
      const rail = networks.get(network).paymentRails.find((one) => one.via === via);
      return { row, rail, step: ['settlePayment', { paymentId: id }], paid: () => heldBy(network, to) };
    },
  ];
}

function transfer(network, path) {
  return [
    `a withdrawal on ${network} from ${path}`,
    async () => {
      const to = newAddress(network);
      const answer = await post(records, path.replace('{id}', records.wallet.id), {
        to,
        network,
        amount: '0.25',
      });
      const { id } = answer.transfer ?? answer;
      return {
        row: await readTransfer(db, id),
        rail: networks.get(network).transfers,
        step: ['makeTransfer', { transferId: id }],
        paid: () => heldBy(network, to),
      };
    },
  ];
}

async function escrow() {
  const { id } = await post(records, '/v1/escrows', {
    agent_id: records.wallet.id,
    to_agent_id: receiver.id,
    amount: '0.25',
    timeout_seconds: 86_400,
  });
  await run('admitEscrow', { escrowId: id });
  async function paid() {
    const { vault_address } = await readEscrow(db, id);
    return vault_address ? stack.solana.chain.balanceOf(vault_address) : 0n;
  }
  return {
    row: await readEscrow(db, id),
    rail: networks.get('solana').escrows,
    step: ['lockEscrow', { escrowId: id }],
    paid,
  };
}

describe.each([
  payment('solana', null, records),
  payment('solana', 'batch', compact),
  payment('base', 'base', records),
  payment('tempo', 'tempo', records),
  ...['solana', 'base', 'tempo'].flatMap((network) =>
    ['/v1/wallets/{id}/withdraw', '/v1/org/withdraw'].map((path) => transfer(network, path)),
  ),
  ['an escrow', escrow],
])('%s', (_name, start) => {
  const sending = (lastLook, signal = AbortSignal.timeout(30_000)) => ({
    lastLook,
    signal,
    refuse: async () => {},
  });

  test('pays once however often it is submitted, and is booked once', async () => {
    const { row, rail, step, paid } = await start();
    covered.add(rail);
    expect(await isReserved(row.id)).toBe(true);
    let looks = 0;
    const submit = () =>
      rail.submit(
        row,
        sending(async () => void ++looks),
      );

    const outcomes = await Promise.all([submit(), submit(), submit()]);

    // A batch is one transaction for many, so its rail has the core book it.
    expect(outcomes).toMatchObject(
      Array(3).fill(rail.isBatched ? { status: 'reported' } : { status: 'settled', paid: PRICE }),
    );
    if (!rail.isBatched)
      expect([looks, await postingsOf(row.id), await isReserved(row.id)]).toEqual([1, [], true]);
    await Promise.all([untilDone(...step), untilDone(...step)]);
    expect([await paid(), await postingsOf(row.id), await isReserved(row.id)]).toEqual([
      PRICE,
      [{ amount: PRICE }],
      false,
    ]);
  });

  test('has stored what it sends, gives up a wait when told to, and goes on from what is stored', async () => {
    const { row, rail, step, paid } = await start();
    const stop = new AbortController();
    const unstored = [];
    async function loseSends({ method, params }) {
      if (!/^(eth_sendRawTransaction|sendTransaction)$/.test(method)) return undefined;
      const stored = await db.first(sql`
        select from relay_transactions where bytes = ${params[0]}
        union all select from authorizations where signature = ${params[0]}
        union all select from chain_transactions where bytes = ${Buffer.from(params[0], 'base64')}`);
      if (!stored) unstored.push(method);
      stop.abort();
      return { result: method === 'sendTransaction' ? '1'.repeat(64) : `0x${'1'.repeat(64)}` };
    }
    for (const node of nodes) node.set({ onRequest: loseSends });

    await expect(
      rail.submit(
        row,
        sending(async () => {}, stop.signal),
      ),
    ).rejects.toMatchObject({ name: 'AbortError' });

    expect([unstored, await paid(), await isReserved(row.id)]).toEqual([[], 0n, true]);
    for (const node of nodes) node.reset();
    await untilDone(...step);
    expect([await paid(), await postingsOf(row.id)]).toEqual([PRICE, [{ amount: PRICE }]]);
  });

  test('sends nothing once the core has stopped it, and frees its reservation', async () => {
    const { row, step, paid } = await start();
    const isTransfer = 'recipient' in row;
    const set = (isOn) =>
      db.run(
        isTransfer
          ? sql`update api_keys set revoked_at = case when ${isOn} then now() end where id = ${row.key_id}`
          : sql`update wallets set frozen = ${isOn} where id = ${row.wallet_id}`,
      );

    await set(true);
    await untilDone(...step).finally(() => set(false));
    await untilDone(...step);

    expect([await paid(), await postingsOf(row.id), await isReserved(row.id)]).toEqual([0n, [], false]);
  });
});

describe.each([
  ['solana', null, records],
  ['solana', 'float', compact],
  ['solana', 'hold', floatless],
  ['base', 'base', records],
  ['base', 'upto', records],
  ['tempo', 'tempo', records],
])('a paid call on %s via %s', (network, via, agent) => {
  const seller = sellers[via] ?? sellers[network];
  const expire = () =>
    network === 'solana' ? expireBlockhashes(stack, 400) : stack[network].advanceClock(61);

  async function prepared() {
    const {
      payment: { id },
    } = await post(agent, '/v1/pay', { agent_id: agent.wallet.id, endpoint: seller.url });
    const input = { paymentId: id };
    await run('checkPolicy', input);
    await eventually(async () => (await run('preparePurchase', input)) === 'ready');
    expect((await readPayment(db, id)).via).toBe(via);
    covered.add(networks.get(network).sellerRails.find((one) => one.via === via));
    seller.credentials.length = 0;
    const before = await heldBy(network, seller.payTo);
    let round = 0;
    const confirm = () =>
      readLogs(stack.onBase).then(() => untilDone('confirmPurchase', { ...input, round: ++round }));
    const call = () => eventually(async () => !(await run('callSeller', input)).isUnsigned);
    return { id, call, confirm, paid: async () => (await heldBy(network, seller.payTo)) - before };
  }

  test('is signed only when its seller is called, so a long queue does not expire it, and is booked once', async () => {
    const { id, call, confirm, paid } = await prepared();
    expect((await readCall(services, id)).transfer).toBeNull();
    await expire();
    // A blockhash is reused for two seconds, in which no real chain makes 400 blocks.
    await eventually(
      async () =>
        (await stack.solana.chain.blockhash()).lastValidBlockHeight >
        (await stack.solana.chain.connection.getBlockHeight()),
    );
    seller.onPaid = async (response) => {
      expect((await readCall(services, id)).transfer).not.toBeNull();
      await seller.serve(response);
    };

    await call();
    await call();

    expect(await Promise.all([eventually(confirm), eventually(confirm)])).toMatchObject(
      Array(2).fill({ status: 'settled' }),
    );
    expect([seller.credentials.length, await paid(), await postingsOf(id)]).toEqual([
      1,
      PRICE,
      [{ amount: PRICE }],
    ]);
  });

  test('gives racing workers one instrument, stays reserved while that can be collected, and is freed when it cannot', async () => {
    const { id, call, confirm, paid } = await prepared();
    seller.onPaid = (response) => response.writeHead(500).end();

    await Promise.all([call(), call(), call()]);

    expect(new Set(seller.credentials.map((credential) => JSON.stringify(credential))).size).toBe(1);
    expect([await confirm(), await isReserved(id)]).toEqual([undefined, true]);
    await expire();
    expect(await eventually(confirm)).toMatchObject({ status: 'failed', cause: 'not_collected' });
    expect((await seller.collect(seller.credentials[0])).success).toBe(false);
    expect([await paid(), await postingsOf(id), await isReserved(id)]).toEqual([0n, [], false]);
    await eventually(
      async () =>
        (await stack.solana.chain.blockhash()).lastValidBlockHeight >
        (await stack.solana.chain.connection.getBlockHeight()),
    );
  });
});

test('that was every rail, and it leaves books that agree with every chain', async () => {
  const all = networks.all.flatMap(({ paymentRails, sellerRails, transfers, escrows = [] }) =>
    [paymentRails, sellerRails, transfers, escrows].flat(),
  );
  expect(all.filter((rail) => !covered.has(rail))).toEqual([]);

  const worker = await newWorker();
  await Promise.all([records, compact, floatless].map((agent) => expectCleanAudit(services, agent))).finally(
    worker.stop,
  );
});
