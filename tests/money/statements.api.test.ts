import fc from 'fast-check';
import { formatAmount, usdc } from '../../src/contracts/amount.js';
import { mintUsdc } from '../../src/dev/chain/faucet.js';
import { sql } from '../../src/platform/db/database.js';
import { randomAddress } from '../support/api.js';
import { chainOf } from '../support/chain.js';
import { newOrg, withDatabase } from '../support/org.js';
import { shared } from '../support/shared.js';
import { micro, statementProblems } from '../support/statements.js';
import { eventually } from '../support/wait.js';
import { newBaseAgent } from './base/agent.js';

const chain = chainOf(shared);

test('after any mix of movements, the statements of any periods add up, and end at what the chain holds', async () => {
  const org = await newOrg(shared, usdc('1000'));
  const policy = { per_payment_limit: '2.8' };
  const wallets = await Promise.all([
    org.newWallet({ policy }),
    org.newWallet({ policy, ledger: 'compact', float: '0' }),
  ]);
  await eventually(async () => (await org.get('/v1/deposits')).data.length > 0);
  const [records, compact] = wallets;
  const escrow = async (from, amount, end) => {
    const terms = {
      agent_id: from.agent_id,
      to_agent_id: (from === records ? compact : records).agent_id,
      timeout_seconds: 600,
    };
    const { status, body } = await org.send('POST', '/v1/escrows', { ...terms, amount });
    if (status === 200) await end(`/v1/escrows/${body.id}`);
  };
  const moves = [
    (wallet, amount) => org.pay(wallet, amount),
    (wallet, amount) => org.post(`/v1/wallets/${wallet.id}/fund`, { amount }),
    (wallet, amount) => org.post(`/v1/wallets/${wallet.id}/withdraw`, { amount }),
    (wallet, amount) => org.post(`/v1/wallets/${wallet.id}/withdraw`, { amount, to: org.payee }),
    (wallet, amount) => mintUsdc(shared.rpcUrl, wallet.address, usdc(amount)),
    (_, amount) => org.post('/v1/org/withdraw', { amount, to: org.payee }),
    (_, amount) =>
      org.post('/v1/payment-batches', {
        agent_id: compact.agent_id,
        payments: [
          { to: org.payee, amount },
          { to: org.payee, amount: '0.002' },
        ],
      }),
    (wallet, amount) => escrow(wallet, amount, async () => {}),
    (wallet, amount) => escrow(wallet, amount, (path) => org.post(`${path}/release`)),
    (wallet, amount) =>
      escrow(wallet, amount, (path) =>
        org
          .post(`${path}/dispute`, { reason: 'Late' })
          .then(() => org.post(`${path}/resolve`, { outcome: 'refund' })),
      ),
  ];
  const drawn = fc.sample(fc.tuple(fc.constantFrom(...wallets), fc.bigInt(1n, usdc('3')).map(formatAmount)), {
    seed: 18,
    numRuns: 3 * moves.length,
  });
  await Promise.all(drawn.map(([wallet, amount], index) => moves[index % moves.length](wallet, amount)));

  await moves.at(-1)(records, '0.000001');

  const accounts = [
    ['', org.treasuryAddress],
    ...wallets.map(({ agent_id, address }) => [`agent_id=${agent_id}`, address]),
  ];
  const kinds = new Set();
  for (const [account, address] of accounts) {
    const read = (period = '') => org.get(`/v1/statement?${account}${period}`);
    const whole = await eventually(async () => {
      const statement = await read();
      return micro(statement.closing_balance) === (await chain.balance(address)) && statement;
    });
    for (const { kind } of whole.lines) kinds.add(kind);
    const times = [...new Set(whole.lines.map(({ at }) => at))];

    expect([whole.opening_balance, statementProblems(whole)]).toEqual(['0.00', []]);
    await fc.assert(
      fc.asyncProperty(fc.subarray(times, { minLength: 2, maxLength: 2 }), async ([since, until]) => {
        const parts = await Promise.all(
          [`&until=${since}`, `&since=${since}&until=${until}`, `&since=${until}`].map(read),
        );
        expect(parts.flatMap(statementProblems)).toEqual([]);
        expect(parts.slice(1).map((part) => part.opening_balance)).toEqual(
          parts.slice(0, 2).map((part) => part.closing_balance),
        );
        expect(parts.flatMap(({ lines }) => lines)).toEqual(whole.lines);
      }),
      { seed: 18, numRuns: 10 },
    );
  }
  expect([...kinds].sort()).toEqual(
    'deposit escrow_locked escrow_received escrow_refunded funding payment withdrawal'.split(' '),
  );
});

test('a CSV statement has numbers that sum and text that stays text, and an agent key gets its own alone', async () => {
  const org = await newOrg(shared);
  const [wallet, other] = await Promise.all([org.newWallet({ funds: '10' }), org.newWallet({ funds: null })]);
  const { payment } = await org.pay(wallet, '.5', { memo: '=1+1' });
  const agent = await org.asAgent(wallet);

  const { text, headers } = await agent.send('GET', '/v1/statement', undefined, { accept: 'text/csv' });

  expect(headers.get('content-type')).toContain('text/csv');
  expect(
    text
      .trim()
      .split('\r\n')
      .map((row) => row.split(',').slice(1, 8).join()),
  ).toEqual([
    'kind,id,amount,balance,network,counterparty,memo',
    'opening_balance,,,0.00,,,',
    `funding,${wallet.transfer.id},10.00,10.00,solana,treasury,`,
    `payment,${payment.id},-0.50,9.50,solana,${org.payee},'=1+1`,
    'closing_balance,,,9.50,,,',
  ]);
  expect((await agent.send('GET', `/v1/statement?agent_id=${other.agent_id}`)).status).toBe(403);
});

test('a statement too long for JSON says so, and comes whole as CSV', async () => {
  const org = await newOrg(shared, 0n);
  await withDatabase(shared, (db) =>
    db.run(
      sql`
        insert into postings (id, at, kind, network, from_owner, from_pocket, to_owner, to_pocket, amount)
        select ${org.id} || n, now() - interval '1 hour', 'gap', 'solana', ${org.id}, 'available', ${org.id}, 'outside', 1
        from generate_series(1, 10001) n`,
    ),
  );

  expect((await org.send('GET', '/v1/statement')).body.error).toMatchObject({
    code: 'statement_too_long',
    message: expect.stringContaining('format=csv'),
  });
  const rows = (await org.send('GET', '/v1/statement?format=csv')).text.trim().split('\r\n');
  expect([rows.length, rows.at(-1)]).toEqual([
    10_004,
    expect.stringContaining(',closing_balance,,,-0.010001,'),
  ]);
});

test('the treasury is withdrawn from once, on either network, and each has a statement of its own', async () => {
  const { org, wallet, base, treasury, payee, payOnBase } = await newBaseAgent(shared);
  await payOnBase('1');
  const to = randomAddress();
  const withdraw = (terms, key) => org.send('POST', '/v1/org/withdraw', terms, { 'idempotency-key': key });
  const answers = await Promise.all(
    [1, 2].flatMap(() => [
      withdraw({ amount: '7', to, chain_memo: '1047' }, 'a'),
      withdraw({ amount: '30', to: payee }, 'b'),
    ]),
  );

  expect(answers.map(({ body }) => body.status)).toEqual(Array(4).fill('confirmed'));
  expect([await chain.balance(to), await base.balance(payee), await base.balance(treasury)]).toEqual(
    ['7', '31', '50'].map(usdc),
  );
  expect((await org.get('/v1/org/withdrawals')).data).toHaveLength(2);
  expect(await org.all('/v1/events?type=org.withdrawn')).toHaveLength(2);
  await eventually(async () => (await org.get('/v1/statement?network=base')).closing_balance === '50.00');
  expect(
    (await org.get(`/v1/statement?agent_id=${wallet.id}&network=base`)).lines.map(({ amount }) => amount),
  ).toEqual(['20.00', '-1.00']);
  expect((await withdraw({ amount: '51', to: payee }, 'c')).body.error.code).toBe('insufficient_funds');
  for (const own of [wallet.address, wallet.base.address, org.treasuryAddress])
    expect((await withdraw({ amount: '1', to: own }, own)).body.error.message).toContain('own addresses');
});
