import { HTTPFacilitatorClient } from '@x402/core/server';
import { ExactEvmScheme } from '@x402/evm/exact/server';
import { paymentMiddleware, x402ResourceServer } from '@x402/express';
import {
  createSIWxResourceServerExtension,
  declareSIWxExtension,
  InMemorySIWxStorage,
} from '@x402/extensions/sign-in-with-x';
import { ExactSvmScheme } from '@x402/svm/exact/server';
import { randomBaseAddress } from '../../support/base.js';
import { BASE_NETWORK, newBaseFacilitator } from '../../support/base-sellers.js';
import { startReceiver } from '../../support/receiver.js';
import { NETWORK, newFacilitator, newPayee, serveFacilitator, shop } from '../../support/sellers.js';
import { shared } from '../../support/shared.js';
import { newCaller } from '../proxy/caller.js';

const SIGN_IN = 'sign-in-with-x';
const policy = { sign_in: true };

/** The official extension. `/paid` is free for whoever has paid for it, and `/own` wants only a sign-in. */
async function startRememberingSeller(networks: string[]) {
  const ways = {
    [BASE_NETWORK]: {
      facilitator: newBaseFacilitator,
      scheme: new ExactEvmScheme(),
      payTo: randomBaseAddress(),
      price: '$0.25',
    },
    [NETWORK]: {
      facilitator: newFacilitator,
      scheme: new ExactSvmScheme(),
      payTo: await newPayee(shared),
      price: { amount: '250000', asset: shared.usdcMint },
    },
  };
  const remotes = await Promise.all(
    networks.map(async (network) => serveFacilitator(await ways[network].facilitator(shared))),
  );
  const server = new x402ResourceServer(remotes.map(({ url }) => new HTTPFacilitatorClient({ url })));
  for (const network of networks) server.register(network, ways[network].scheme);
  const signIns = [];
  let gate;
  const seller = await shop('', (request, response, next) => {
    if (request.get(SIGN_IN)) signIns.push(JSON.parse(atob(request.get(SIGN_IN))).address);
    return gate(request, response, next);
  });
  server.registerExtension(
    createSIWxResourceServerExtension({ storage: new InMemorySIWxStorage(), origin: seller.url }),
  );
  const accepts = networks.map((network) => ({
    scheme: 'exact',
    network,
    payTo: ways[network].payTo,
    price: ways[network].price,
  }));
  const routes = {
    '/paid': { accepts, extensions: declareSIWxExtension() },
    '/own': {
      accepts: [],
      extensions: declareSIWxExtension({
        network: networks,
        statement: 'Your results',
        expirationSeconds: 300,
      }),
    },
  };
  gate = paymentMiddleware(routes, server);
  return { ...seller, signIns };
}

test.each([
  ['Base', BASE_NETWORK, 'records'],
  ['Solana, through a hold', NETWORK, 'records'],
  ['Solana, from a float', NETWORK, 'compact'],
])(
  "on %s the second call is free, and not for the organisation's other wallet",
  async (_name, network, ledger) => {
    const [agent, seller] = await Promise.all([
      newCaller(shared, { policy, ledger }),
      startRememberingSeller([network]),
    ]);
    const url = `${seller.url}/paid`;
    const sibling = await agent.org.newWallet({ policy, ledger });
    await agent.org.post(`/v1/wallets/${sibling.id}/fund`, { amount: '1', network: 'base' });

    expect((await agent.ended((await agent.buy(url)).payment)).status).toBe('settled');
    const again = await agent.client.post('/v1/pay', { endpoint: url });
    const proxied = await agent.call(url);
    const others = await agent.buy(url, { agent_id: sibling.id });

    const [address] = seller.signIns;
    expect(again).toMatchObject({ payment: null, response: { status: 200 }, signed_in_as: address });
    expect([proxied.status, proxied.id, proxied.headers['purser-signed-in']]).toEqual([
      200,
      undefined,
      address,
    ]);
    expect((await agent.ended(others.payment)).status).toBe('settled');
    expect(new Set(seller.signIns).size).toBe(2);
    for (const { address: treasury } of (await agent.org.get('/v1/org')).balances)
      expect(seller.signIns).not.toContain(treasury);
  },
);

test('of two keys, the one that has paid the seller signs in first', async () => {
  const [agent, seller] = await Promise.all([
    newCaller(shared, { policy }),
    startRememberingSeller([NETWORK, BASE_NETWORK]),
  ]);
  await agent.ended((await agent.buy(`${seller.url}/paid`, { network: 'base' })).payment);
  expect(seller.signIns.splice(0)).toHaveLength(2);

  expect((await agent.buy(`${seller.url}/paid`)).payment).toBeNull();

  expect(seller.signIns).toEqual([agent.wallet.base.address]);
});

test.each([BASE_NETWORK, NETWORK])(
  'a result behind a sign-in alone is fetched on %s, if the policy allows it',
  async (network) => {
    const [agent, seller] = await Promise.all([
      newCaller(shared, { policy }),
      startRememberingSeller([network]),
    ]);
    const endpoint = `${seller.url}/own`;
    const change = (fields) => agent.org.patch(`/v1/policies/${agent.wallet.policy_id}`, fields);

    expect(await agent.client.post('/v1/quotes', { endpoint })).toMatchObject({ offers: [], signs_in: true });
    expect(seller.signIns).toEqual([]);
    expect(await agent.buy(endpoint)).toMatchObject({ payment: null, response: { status: 200 } });

    await change({ sign_in: false });
    expect((await agent.buy(endpoint)).error).toMatchObject({
      code: 'unpayable_offer',
      message: expect.stringContaining('does not have sign_in'),
    });
    await change({ sign_in: true, allowed_domains: ['example.com'] });
    expect([(await agent.buy(endpoint)).error.code, (await agent.call(endpoint)).error.code]).toEqual([
      'policy_violation',
      'policy_violation',
    ]);
    expect(seller.signIns).toHaveLength(1);
  },
);

describe('a stranger', () => {
  let agent;
  beforeAll(async () => {
    agent = await newCaller(shared, { policy });
  });

  function startStranger(changesAt, onSignedIn = (response) => response.end('in')) {
    return startReceiver((request, response) => {
      if (request.headers[SIGN_IN]) return onSignedIn(response);
      const origin = `http://${request.headers.host}`;
      const info = {
        domain: request.headers.host,
        uri: `${origin}/`,
        version: '1',
        nonce: '12345678',
        issuedAt: new Date().toISOString(),
        ...changesAt(origin),
      };
      const extensions = {
        [SIGN_IN]: { info, supportedChains: [{ chainId: BASE_NETWORK, type: 'eip191' }] },
      };
      response
        .writeHead(402, {
          'payment-required': btoa(JSON.stringify({ x402Version: 2, accepts: [], extensions })),
        })
        .end();
    });
  }

  test.each([
    ['another domain', () => ({ domain: 'bank.example' }), 'is for bank.example'],
    ['another URI', () => ({ uri: 'https://bank.example/' }), 'is for https://bank.example/'],
    ['another port', (origin) => ({ uri: `${origin}1/` }), 'is for'],
    ['its own origin as a login', (origin) => ({ uri: `${origin}\\@bank.example/` }), 'is for'],
    ["another's resource", (origin) => ({ resources: [origin, 'urn:recap:e30'] }), 'is for urn:recap'],
    ['a line break', () => ({ statement: 'Hello\n\nURI: https://bank.example' }), 'one line'],
    ['a line break in its nonce', () => ({ nonce: '1234\rResources:' }), 'one line'],
  ])('gets no signature for %s', async (_name, changesAt, cause) => {
    const stranger = await startStranger(changesAt);

    const refusals = [(await agent.buy(stranger.url)).error, (await agent.call(stranger.url)).error];

    expect(refusals).toMatchObject(
      Array(2).fill({ code: 'unpayable_offer', message: expect.stringContaining(cause) }),
    );
    expect(stranger.requests.map(({ headers }) => headers[SIGN_IN])).toEqual([undefined, undefined]);
  });

  test('cannot have a signature carried through a redirect', async () => {
    const further = await startReceiver();
    const stranger = await startStranger(
      () => ({}),
      (response) => response.writeHead(307, { location: further.url }).end(),
    );

    expect((await agent.buy(stranger.url, { follow_redirects: true })).response.status).toBe(200);
    expect((await agent.call((await agent.call(stranger.url)).headers.location)).status).toBe(200);

    expect(further.requests.map(({ headers }) => headers[SIGN_IN])).toEqual([undefined, undefined]);
  });
});
