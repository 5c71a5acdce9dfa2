import { keccak256, toHex } from 'viem';
import { randomAddress } from '../../support/api.js';
import { randomBaseAddress } from '../../support/base.js';
import { baseTerms, newBaseFacilitator, startBaseX402Seller } from '../../support/base-sellers.js';
import { startReceiver } from '../../support/receiver.js';
import { NETWORK, newPayee, version1Shop } from '../../support/sellers.js';
import { shared } from '../../support/shared.js';
import { eventually } from '../../support/wait.js';
import { newCaller } from '../proxy/caller.js';

const policy = { per_payment_limit: '1', approval_threshold: '0.50', blocked_domains: ['localhost'] };
const agent = await newCaller(shared, { policy });
const facilitatorAddress = randomBaseAddress();
const onSolana = {
  scheme: 'exact',
  network: NETWORK,
  asset: shared.usdcMint,
  payTo: await newPayee(shared),
  extra: { feePayer: randomAddress() },
};
const exact = (amount) => baseTerms(shared, { amount });
const upto = (amount) => baseTerms(shared, { scheme: 'upto', amount, extra: { facilitatorAddress } });

async function quoteOf(accepts, more = {}) {
  const challenge = btoa(JSON.stringify({ x402Version: 2, accepts }));
  const seller = await startReceiver((_request, response) =>
    response.writeHead(402, { 'payment-required': challenge }).end(),
  );
  return agent.client.post('/v1/quotes', { endpoint: seller.url, ...more }).finally(seller.close);
}

describe('a quote', () => {
  test('lists every offer with why it cannot be paid, and stores nothing', async () => {
    const accepts = [
      { ...onSolana, scheme: 'upto', amount: '1' },
      exact('900000'),
      exact('600000'),
      { ...exact('1'), network: 'eip155:137' },
    ];

    const quote = await quoteOf(accepts, { max_amount: '0.70' });

    const chosen = {
      protocol: 'x402',
      scheme: 'exact',
      network: 'base',
      amount: '0.60',
      payable: true,
      reason: null,
    };
    expect(quote).toEqual({
      status: 402,
      signs_in: false,
      chosen,
      offers: [
        chosen,
        {
          ...chosen,
          amount: '0.90',
          payable: false,
          reason: expect.stringContaining('more than the max_amount'),
        },
        {
          ...chosen,
          scheme: 'upto',
          network: NETWORK,
          amount: null,
          payable: false,
          reason: expect.stringContaining('"upto" on Solana'),
        },
        {
          ...chosen,
          network: 'eip155:137',
          amount: null,
          payable: false,
          reason: expect.stringContaining('Purser pays on'),
        },
      ],
      verdict: {
        allowed: true,
        violation: null,
        failure: null,
        requires_approval: true,
        sufficient_funds: true,
      },
    });
    expect((await quoteOf([upto('2000000')])).verdict.violation.rule).toBe('per_payment_limit');
    expect(await agent.payments()).toEqual([]);
  });

  test('says that a URL is free, and does not request one that is barred', async () => {
    const free = await startReceiver();
    const quote = (endpoint) => agent.client.post('/v1/quotes', { endpoint });

    expect(await quote(free.url)).toMatchObject({ status: 200, offers: [], chosen: null, verdict: null });
    expect(await quote(free.url.replace('127.0.0.1', 'localhost'))).toMatchObject({
      status: null,
      verdict: { allowed: false },
    });

    expect([free.requests.length, await agent.payments()]).toEqual([1, []]);
  });

  test('is refused while its key waits for 100, whose large replies then all arrive', async () => {
    const held = [];
    const slow = await startReceiver((_request, response) => {
      response.write(Buffer.alloc(100_000));
      held.push(response);
    });
    const quote = () => agent.client.send('POST', '/v1/quotes', { endpoint: slow.url });
    const open = Array.from({ length: 100 }, quote);
    await eventually(() => held.length === 100);

    const refused = await quote();
    for (const response of held) response.end();

    expect([refused.status, refused.body.error.code]).toEqual([429, 'too_many_requests']);
    expect((await Promise.all(open)).map(({ body }) => body.status)).toEqual(Array(100).fill(200));
    await slow.close();
  });

  test.each([
    ['a fixed price that equals the ceiling', [upto('500'), exact('500')], {}, { scheme: 'exact' }],
    ['a lower one', [upto('500'), exact('499')], {}, { scheme: 'exact' }],
    ['a ceiling below the fixed price', [exact('501'), upto('500')], {}, { scheme: 'upto' }],
    ['Solana', [exact('500'), { ...onSolana, amount: '500' }], {}, { network: 'solana' }],
    [
      'Base for a call that may outlast a blockhash',
      [{ ...onSolana, amount: '499' }, exact('500')],
      { timeout_seconds: 45 },
      { network: 'base' },
    ],
  ])('chooses %s', async (_name, accepts, more, expected) => {
    expect((await quoteOf(accepts, more)).chosen).toMatchObject(expected);
  });
});

test("a seller's maxTimeoutSeconds of a day is signed for an hour", async () => {
  const [buyer, seller] = await Promise.all([
    newCaller(shared),
    startBaseX402Seller(shared, {
      maxTimeoutSeconds: 86_400,
      handle: (request, response) => response.end(request.get('payment-signature')),
    }),
  ]);

  const { payment, response } = await buyer.buy(seller.url);

  expect((await buyer.ended(payment)).status).toBe('settled');
  expect(JSON.parse(atob(response.body)).payload.authorization.validBefore - Date.now() / 1000).toBeLessThan(
    3601,
  );
});

test('a seller of version 1 that names its network as version 2 does is paid', async () => {
  const terms = baseTerms(shared, {
    maxAmountRequired: '10000',
    resource: 'http://127.0.0.1/',
    description: '',
  });
  const facilitator = await newBaseFacilitator(shared);
  const asNamed = (action) => (payload, wanted) =>
    facilitator[action]({ ...payload, network: 'base-sepolia' }, { ...wanted, network: 'base-sepolia' });
  const [buyer, seller] = await Promise.all([
    newCaller(shared),
    version1Shop({ verify: asNamed('verify'), settle: asNamed('settle') }, terms),
  ]);

  expect((await buyer.ended((await buyer.buy(seller.url)).payment)).status).toBe('settled');
});

// No package sells with the specification's nonce, so this seller is ours.
test("an MPP seller that checks the specification's nonce gets it once mppx's is dead, and from then on", async () => {
  const [buyer, facilitator, accepted] = [
    await newCaller(shared),
    await newBaseFacilitator(shared),
    exact('250000'),
  ];
  const methodDetails = { chainId: 84_532, credentialTypes: ['authorization'] };
  let [count, lifeMs] = [0, 12_000];
  const seller = await startReceiver(async ({ headers: { authorization: given } }, response) => {
    const { challenge, payload: { type: _, signature, ...authorization } = {} } = given
      ? JSON.parse(Buffer.from(given.slice(8), 'base64url'))
      : {};
    if (given && authorization.nonce === keccak256(toHex(challenge.id + challenge.realm))) {
      const { success } = await facilitator.settle(
        { x402Version: 2, accepted, payload: { authorization, signature } },
        accepted,
      );
      return response.writeHead(success ? 200 : 500).end();
    }
    const request = Buffer.from(
      JSON.stringify({
        amount: '250000',
        currency: shared.baseUsdc,
        recipient: accepted.payTo,
        methodDetails,
      }),
    ).toString('base64url');
    const expires = new Date(Date.now() + lifeMs).toISOString();
    const header = `Payment id="${++count}", realm="r", method="evm", intent="charge", request="${request}", expires="${expires}"`;
    return response.writeHead(402, { 'www-authenticate': header }).end();
  });

  const first = await buyer.buy(seller.url);
  expect(first.response.status).toBe(402);

  expect((await buyer.ended(first.payment)).failure.message).toContain('signed with the other one');
  lifeMs = 300_000;

  for (const _call of [1, 2])
    expect((await buyer.ended((await buyer.buy(seller.url)).payment)).status).toBe('settled');
  await buyer.expectBase('19.50', '0.50');
  methodDetails.credentialTypes = undefined;
  expect((await buyer.buy(seller.url)).error.message).toContain('credential type "authorization"');
});
