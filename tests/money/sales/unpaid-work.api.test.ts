import { randomBytes } from 'node:crypto';
import { Keypair, LAMPORTS_PER_SOL } from '@solana/web3.js';
import { encodeFunctionData, parseAbi, toHex } from 'viem';
import { mintUsdcAt } from '../../../src/dev/anvil/faucet.js';
import { BLOCKHASH_LIFETIME, ChainClock } from '../../../src/dev/chain/clock.js';
import { mintUsdc } from '../../../src/dev/chain/faucet.js';
import { sql } from '../../../src/platform/db/database.js';
import { randomAddress } from '../../support/api.js';
import { baseOf, newBaseAccount, randomBaseAddress } from '../../support/base.js';
import { spawnApi } from '../../support/cli.js';
import { newOrg, withDatabase } from '../../support/org.js';
import { startReceiver } from '../../support/receiver.js';
import { newPayee } from '../../support/sellers.js';
import { shared } from '../../support/shared.js';
import { approve, closeAccount, sendAs } from '../../support/token-owner.js';
import { eventually } from '../../support/wait.js';
import { headersFor } from '../base/buyer.js';
import { deploy, transact, WALLETS } from '../base/contracts.js';
import { newBuyer, newSlug, offerAt, putOnSale, x402Headers } from './buyer.js';
import { chain, challengesAt, mppHeaders } from './selling-shop.js';

/** Also the price of hosting. */
const PRICE = 1_000_000n;
const { connection } = chain;
const base = baseOf(shared);
const secondApi = await spawnApi({ ...shared.env, PURSER_HOSTING_ORG: (await newOrg(shared, 0n)).id });
afterAll(() => secondApi.stop());

/** An endpoint of a new organisation on both networks, whose upstream does `work` before it answers. */
async function shop(work = async () => {}, solanaPayee = randomAddress()) {
  const org = await newOrg(shared, 0n);
  const upstream = await startReceiver((_request, response) => work().then(() => response.end('sunny')));
  const fields = { price: '1', pay_to: [solanaPayee, randomBaseAddress()], upstream_url: upstream.url };
  const { url, slug } = await putOnSale(org, 'endpoints', fields);
  return { org, url, slug, calls: upstream.requests };
}

async function outcomeOf(url: string, init: RequestInit) {
  const answer = await fetch(url, init);
  if (answer.ok) return 'served';
  const { code, error } = await answer.json();
  return `${answer.status} ${code ?? error.code}`;
}

const buy = async (buyer, url: string, init?) => outcomeOf(url, await buyer.prepare(url, init));
const times = (count: number, make) => Promise.all(Array.from({ length: count }, (_, index) => make(index)));

async function solanaBuyer(funds: bigint) {
  const buyer = await newBuyer(shared, funds);
  return {
    ...buyer,
    refill: () => mintUsdc(shared.rpcUrl, buyer.address, funds),
    empty: async () =>
      sendAs(shared, buyer.keypair, buyer.transfer({ payTo: await newPayee(shared), amount: funds })),
  };
}

const TOKEN = parseAbi([
  'function transfer(address, uint256)',
  'function cancelAuthorization(address, bytes32, bytes)',
]);

/** With `code` the buyer is that contract. */
async function baseBuyer(funds: bigint, code?: string) {
  const account = await newBaseAccount(shared, { wei: 10n ** 18n });
  const address = code ? await deploy(shared, code) : account.address;
  const refill = () => mintUsdcAt(shared.baseRpcUrl, address, funds);
  await refill();

  async function empty() {
    const data = encodeFunctionData({
      abi: TOKEN,
      functionName: 'transfer',
      args: [randomBaseAddress(), funds],
    });
    const call = {
      chainId: 84_532,
      nonce: 0,
      to: shared.baseUsdc,
      data,
      gas: 200_000n,
      maxFeePerGas: 10n ** 10n,
    };
    await base.client.sendRawTransaction({ serializedTransaction: await account.signTransaction(call) });
  }

  async function prepare(url: string, init = {}, changes = {}) {
    return { ...init, headers: await headersFor(account, url, { init, from: address, ...changes }) };
  }
  return { address, refill, empty, prepare };
}

describe.each([
  ['Solana', solanaBuyer],
  ['Base', baseBuyer],
])('on %s', (_network, buyerWith) => {
  test('funds for one call buy one of twenty, across processes, organisations and hosting', async () => {
    let isHeld = true;
    const hold = () => eventually(() => !isHeld);
    const [buyer, one, other] = await Promise.all([buyerWith(PRICE), shop(hold), shop(hold)]);
    const urls = [one.url, `${secondApi.url}/e/${other.slug}`];
    const requests = await times(20, (index) => buyer.prepare(urls[index % 2]));
    const worked = () => one.calls.length + other.calls.length;
    const outcomes = [];

    const all = times(20, async (index) => outcomes.push(await outcomeOf(urls[index % 2], requests[index])));
    await eventually(() => outcomes.length + worked() === 20);
    const terms = { slug: newSlug(), price: '1', upstream_url: one.url, pay_to: randomAddress() };
    const creation = { method: 'POST', body: JSON.stringify(terms) };
    const hosting = await buy(buyer, `${secondApi.url}/agent/endpoints`, creation);
    isHeld = false;
    await all;

    expect([worked(), hosting]).toEqual([1, '402 insufficient_funds']);
    expect(outcomes).toEqual([...Array(19).fill('402 insufficient_funds'), 'served']);
  });

  test('funds for twenty calls buy twenty, also while the first ones settle', async () => {
    const [buyer, { url, calls }] = await Promise.all([buyerWith(20n * PRICE), shop()]);
    const requests = await times(20, () => buyer.prepare(url));

    const outcomes = await times(20, async (index) => {
      if (index >= 10) await eventually(() => calls.length >= index);
      return outcomeOf(url, requests[index]);
    });

    expect(outcomes).toEqual(Array(20).fill('served'));
  });

  test('a buyer who empties its account while the upstream works is refused by every seller for a while', async () => {
    const buyer = await buyerWith(PRICE);
    const [cheated, other] = await Promise.all([shop(buyer.empty), shop()]);
    expect(await buy(buyer, cheated.url)).toMatch(/^402 /);
    await buyer.refill();

    expect([await buy(buyer, other.url), other.calls]).toEqual(['402 payer_blocked', []]);

    await withDatabase(shared, (db) =>
      db.run(
        sql`update sales set unpaid_at = unpaid_at - interval '10 minutes' where payer = ${buyer.address}`,
      ),
    );
    expect(await buy(buyer, other.url)).toBe('served');
  });
});

test("a delegate's payment counts against the account that it spends from, and against its allowance", async () => {
  let isHeld = true;
  const [owner, delegate, { url, calls }] = await Promise.all([
    solanaBuyer(2n * PRICE),
    solanaBuyer(0n),
    shop(() => eventually(() => !isHeld)),
  ]);
  await approve(shared, owner.keypair, delegate.keypair.publicKey, PRICE);
  const offer = await offerAt(url);
  const payment = [owner.transfer(offer, { authority: delegate.keypair.publicKey })];
  const delegated = {
    prepare: async () => ({ headers: x402Headers(offer, await delegate.sign(offer, { payment })) }),
  };
  const outcomes = [];
  let answered = 0;

  for (const buyer of [delegated, delegated, owner, owner]) {
    outcomes.push(buy(buyer, url).finally(() => answered++));
    await eventually(() => answered + calls.length === outcomes.length);
  }
  isHeld = false;

  expect(await Promise.all(outcomes)).toEqual(Array(2).fill(['served', '402 insufficient_funds']).flat());
});

test('a buyer who pays the fee itself, and empties its account, is refused too', async () => {
  const buyer = await solanaBuyer(PRICE);
  await connection.requestAirdrop(buyer.keypair.publicKey, LAMPORTS_PER_SOL);
  const { url, calls } = await shop(buyer.empty);
  const selfPaying = {
    prepare: async () => ({ headers: await mppHeaders(buyer, (await challengesAt(url))[1]) }),
  };
  expect(await buy(selfPaying, url)).toMatch(/^402 /);
  await buyer.refill();

  expect([await buy(selfPaying, url), calls.length]).toEqual(['402 payer_blocked', 1]);
});

test('ten payments that expire during the work stop their client at that seller, under any payer', async () => {
  const [buyer, newcomer, other] = await Promise.all([solanaBuyer(10n * PRICE), solanaBuyer(PRICE), shop()]);
  const hasExpired = async () => !(await connection.isBlockhashValid(recentBlockhash)).value;
  const { url, calls } = await shop(() => eventually(hasExpired));
  const offer = await offerAt(url);
  const clock = new ChainClock(await connection.getGenesisHash(), () => {});
  const recentBlockhash = clock.blockhashAt((await connection.getSlot()) - BLOCKHASH_LIFETIME + 15);

  await times(10, async () =>
    fetch(url, { headers: x402Headers(offer, await buyer.sign(offer, { recentBlockhash })) }),
  );

  expect([await buy(newcomer, url), calls.length]).toEqual(['429 too_many_requests', 10]);
  expect(await buy(buyer, other.url)).toBe('served');
});

test('a seller who closes its account during the work cannot get its buyer refused', async () => {
  const seller = Keypair.generate();
  const close = () => closeAccount(shared, seller);
  const [buyer, hostile, other] = await Promise.all([
    solanaBuyer(PRICE),
    shop(close, seller.publicKey.toBase58()),
    shop(),
  ]);

  expect([await buy(buyer, hostile.url), await buy(buyer, other.url)]).toEqual([
    '402 invalid_transaction',
    'served',
  ]);
});

describe('a contract on Base', () => {
  async function relaysFor(org) {
    const rows = await withDatabase(shared, (db) =>
      db.rows(sql`select from relays where org_id = ${org.id}`),
    );
    return rows.length;
  }

  test('that is an honest wallet buys eight calls at once', async () => {
    const [buyer, { url }] = await Promise.all([baseBuyer(8n * PRICE, WALLETS.honest), shop()]);

    expect(await times(8, () => buy(buyer, url))).toEqual(Array(8).fill('served'));
  });

  test('that reverts in a block gets one transaction for five calls at once', async () => {
    const buyer = await baseBuyer(5n * PRICE, WALLETS.validWithoutGasPrice);
    const { org, url, calls } = await shop(() => eventually(() => calls.length === 5));

    const outcomes = await times(5, () => buy(buyer, url));

    expect(await relaysFor(org)).toBe(1);
    expect(outcomes.sort()).toEqual([...Array(4).fill('402 payer_blocked'), '402 transaction_failed']);
  });

  test('whose signature is good only without a sender gets no work and no transaction', async () => {
    const [buyer, { org, url, calls }] = await Promise.all([
      baseBuyer(PRICE, WALLETS.validWithoutSender),
      shop(),
    ]);

    expect([await buy(buyer, url), calls.length, await relaysFor(org)]).toEqual([
      '402 simulation_failed',
      0,
      0,
    ]);
  });

  test.each([
    ['reverts', WALLETS.validWithoutGasPrice],
    ['burns all the gas', WALLETS.burnsGasInBlock],
  ])('that %s only in a block gets one transaction, and is then refused', async (_conduct, code) => {
    const [buyer, { org, url, calls }] = await Promise.all([baseBuyer(PRICE, code), shop()]);

    expect([await buy(buyer, url), await relaysFor(org)]).toEqual(['402 transaction_failed', 1]);
    expect([await buy(buyer, url), calls.length]).toEqual(['402 payer_blocked', 1]);
  });

  test('that cancels its authorization during the work gets no transaction, and is then refused', async () => {
    const buyer = await baseBuyer(PRICE, WALLETS.honest);
    const nonce = toHex(randomBytes(32));
    const data = encodeFunctionData({
      abi: TOKEN,
      functionName: 'cancelAuthorization',
      args: [buyer.address, nonce, '0x00'],
    });
    const { org, url } = await shop(() => transact(shared, { to: shared.baseUsdc, data }));

    expect(await outcomeOf(url, await buyer.prepare(url, {}, { nonce }))).toBe('402 simulation_failed');
    expect([await buy(buyer, url), await relaysFor(org)]).toEqual(['402 payer_blocked', 0]);
  });
});
