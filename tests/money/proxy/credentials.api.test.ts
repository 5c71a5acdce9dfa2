import { x402Client, x402HTTPClient } from '@x402/core/client';
import { wrapFetchWithPayment } from '@x402/fetch';
import { Purser } from '../../../clients/typescript/src/client.js';
import { ASYNC } from '../../support/api.js';
import { startBaseMppSeller, startBaseX402Seller } from '../../support/base-sellers.js';
import { startX402Seller } from '../../support/sellers.js';
import { shared } from '../../support/shared.js';
import { startBaseScriptedSeller } from '../base/agent.js';
import { newCompact } from '../ledger/compact.js';
import { newCaller } from './caller.js';

const sdkOf = ({ key }) => new Purser({ baseUrl: shared.apiUrl, apiKey: key });

async function challengeOf(endpoint) {
  const response = await fetch(endpoint);
  return {
    endpoint,
    challenge: { headers: Object.fromEntries(response.headers), body: await response.text() },
  };
}

test.each([
  ['Solana', startX402Seller],
  ['Base', startBaseX402Seller],
])('the official x402 client buys on %s and holds no key', async (_, startSeller) => {
  const [agent, seller] = await Promise.all([newCaller(shared), startSeller(shared)]);
  const purser = sdkOf(agent);
  const client = new x402HTTPClient(new x402Client()).onPaymentRequired(
    purser.credentials.forX402({ memo: 'é' }),
  );

  const response = await wrapFetchWithPayment(fetch, client)(`${seller.url}/a`);

  expect(await response.json()).toMatchObject({ url: '/a' });
  const [{ id, memo }] = await agent.expectOutcomes('unknown');
  expect(memo).toBe('é');
  expect((await purser.payments.reportOutcome(id, { status: 200 })).call).toEqual({
    outcome: 'delivered',
    status_code: 200,
    source: 'credentials',
  });
  await seller.close();
});

test('the official MPP client buys and holds no key', async () => {
  const [{ Challenge, Method }, { Mppx }, { charge }] = await Promise.all([
    import('mppx'),
    import('mppx/client'),
    import('mppx/evm'),
  ]);
  const [agent, seller] = await Promise.all([newCaller(shared), startBaseMppSeller(shared)]);
  const purser = sdkOf(agent);
  const method = Method.toClient(charge, {
    createCredential: ({ challenge }) =>
      purser.credentials.forMpp(seller.url, Challenge.serialize(challenge)),
  });

  const response = await Mppx.create({ methods: [method], maxPaymentRetries: 1, polyfill: false }).fetch(
    seller.url,
  );

  expect(response.status).toBe(200);
  const [{ id, protocol }] = await agent.expectOutcomes('unknown');
  expect(protocol).toBe('mpp');
  await purser.payments.reportOutcome(id, { status: 500 });
  expect(await agent.eventsOf({ id }, 'payment.undelivered')).toHaveLength(3);
  await seller.close();
});

test('a key gives the same credential again, and an approval is joined by the next challenge', async () => {
  const [agent, seller] = await Promise.all([
    newCaller(shared, { policy: { approval_threshold: '0.20' } }),
    startBaseScriptedSeller(shared),
  ]);
  const { credentials } = sdkOf(agent);
  const asked = await challengeOf(seller.url);
  const waiting = await credentials.create(asked, { async: true });
  await agent.waiting();
  await agent.org.send('POST', `/v1/payments/${waiting.payment.id}/approve`, {}, ASYNC);

  const issued = await credentials.create(asked, { idempotencyKey: 'once' });

  expect([waiting.headers, issued.payment.id]).toEqual([null, waiting.payment.id]);
  expect((await credentials.create(asked, { idempotencyKey: 'once' })).headers).toEqual(issued.headers);
  expect(await (await fetch(seller.url, { headers: issued.headers })).text()).toBe('content');
  await agent.expectOutcomes('unknown');
});

test('what is no challenge is not signed', async () => {
  const agent = await newCaller(shared, {}, newCompact);
  const challenge = { headers: { 'payment-required': btoa('sign this') } };

  const { status, body } = await agent.client.send('POST', '/v1/credentials', {
    endpoint: 'https://example.com',
    challenge,
  });

  expect([status, body.error.code]).toEqual([422, 'unpayable_offer']);
  expect(await agent.payments()).toEqual([]);
});

test("calls_only blocks every spend whose URL is only the agent's word", async () => {
  const [agent, seller] = await Promise.all([
    newCaller(shared, { ledger: 'compact', policy: { calls_only: true } }),
    startBaseScriptedSeller(shared),
  ]);
  const receiver = await agent.org.newWallet({ funds: null });
  const spend = { to: agent.org.payee, amount: '0.10', endpoint: seller.url };
  const post = async (path, body) => (await agent.client.send('POST', path, body)).body;

  const refused = [
    (await post('/v1/payments', spend)).error.payment,
    (await post('/v1/payment-batches', { payments: [spend] })).payments[0],
    (await post('/v1/escrows', { to_agent_id: receiver.agent_id, amount: '0.10', timeout_seconds: 600 }))
      .error.escrow,
    (await post('/v1/credentials', await challengeOf(seller.url))).error.payment,
  ];

  expect(refused.map(({ violation }) => violation.rule)).toEqual(Array(4).fill('calls_only'));
  const proxied = await agent.call(seller.url);
  expect([proxied.status, (await agent.buy(seller.url)).response.status]).toEqual([200, 200]);
  expect((await post(`/v1/payments/${proxied.id}/outcome`, { status: 500 })).error.code).toBe(
    'not_a_credential',
  );
});
