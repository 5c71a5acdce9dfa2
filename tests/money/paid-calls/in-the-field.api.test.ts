import { gzipSync } from 'node:zlib';
import {
  declarePaymentIdentifierExtension,
  extractAndValidatePaymentIdentifier,
} from '@x402/extensions/payment-identifier';
import { Purser } from '../../../clients/typescript/src/index.js';
import { networksOf } from '../../support/networks.js';
import { MEMO_PROGRAM_ID } from '../../support/product/networks.js';
import { startReceiver } from '../../support/receiver.js';
import { startX402Seller, startX402V1Seller } from '../../support/sellers.js';
import { shared } from '../../support/shared.js';
import { newCompact } from '../ledger/compact.js';
import { PRICE } from './scripted-seller.js';

const redirecting = (status, location) =>
  startReceiver((_request, response) => response.writeHead(status, { location }).end());

describe.each(networksOf(shared))('buying on $name', ({ newAgent, startSeller, balance }) => {
  let agent: Awaited<ReturnType<typeof newCompact>>;
  beforeAll(async () => {
    agent = await newAgent({ policy: { blocked_domains: ['localhost'] } });
  });

  test('a body that is gzipped unasked reaches the SDK decoded, with any status and header', async () => {
    const seller = await startSeller();
    const name = Buffer.from('attachment; filename="潮.txt"').toString('latin1');
    seller.onPaid = (response) =>
      seller.serve(response, gzipSync('high tide'), { 'content-encoding': 'gzip', 'x-file': name }, 999);
    const purser = new Purser({ baseUrl: shared.apiUrl, apiKey: agent.org.key });

    const response = await purser.fetch(seller.url, {}, { agent_id: agent.wallet.id });

    expect([
      response.status,
      await response.text(),
      response.headers.get('content-encoding'),
      response.headers.get('x-file'),
    ]).toEqual([999, 'high tide', null, name]);
  });

  test('a 308 before the 402 is followed on request, with its method, body and headers, and paid once', async () => {
    const seller = await startSeller();
    seller.onUnpaid = (response) =>
      response.req.url === '/report'
        ? response.writeHead(308, { location: '/report/' }).end()
        : seller.ask(response);
    const request = { body: 'query', headers: { 'x-api-key': 'mine' } };

    expect(await agent.buy(`${seller.url}/report`, request)).toMatchObject({
      payment: null,
      response: { status: 308 },
    });
    const { payment, response } = await agent.buy(`${seller.url}/report`, {
      ...request,
      follow_redirects: true,
    });

    expect([payment.endpoint, response.url, response.body]).toEqual([
      `${seller.url}/report/`,
      `${seller.url}/report/`,
      'content',
    ]);
    expect(seller.requests.at(-1)).toMatchObject({
      method: 'POST',
      raw: Buffer.from('query'),
      headers: request.headers,
    });
    expect(await balance(seller.payTo)).toBe(PRICE);
  });

  test('no credential crosses to another origin, before the payment or after it', async () => {
    const [seller, files] = await Promise.all([
      startSeller(),
      startReceiver((_request, response) => response.end('file')),
    ]);
    const front = await redirecting(302, seller.url);
    seller.onPaid = (response) => seller.serve(response, '', { location: files.url }, 303);
    const headers = { authorization: 'Bearer a', cookie: 'b', 'x-token': 'c', accept: 'text/csv' };

    const { payment, response } = await agent.buy(front.url, {
      headers,
      body: 'query',
      follow_redirects: true,
    });

    expect([response.body, 'payment-response' in response.headers, payment.call.outcome]).toEqual([
      'file',
      true,
      'delivered',
    ]);
    const common = ['accept', 'accept-encoding', 'connection', 'host', 'user-agent'];
    for (const { method, headers } of [seller.requests[0], files.requests[0]])
      expect([method, Object.keys(headers).sort()]).toEqual(['GET', common]);
  });

  test('a paid redirect that the policy bars is handed back, so nothing is lost', async () => {
    const [seller, files] = await Promise.all([startSeller(), startReceiver()]);
    const location = files.url.replace('127.0.0.1', 'localhost');
    seller.onPaid = (response) => seller.serve(response, '', { location }, 302);

    const { response } = await agent.buy(seller.url, { follow_redirects: true });

    expect([response.status, response.headers.location, files.requests]).toEqual([302, location, []]);
  });

  test('a required payment-identifier is sent, and fetches a response that was lost', async () => {
    const seller = await startSeller();
    seller.extensions = { 'payment-identifier': declarePaymentIdentifierExtension(true) };
    seller.onPaid = async (response) => {
      if (seller.credentials.length > 2) return response.end('kept');
      if (seller.credentials.length > 1) return response.writeHead(504).end();
      await seller.collect(seller.credentials[0]);
      response.writeHead(200, { 'content-length': 4 }).write('ke', () => response.destroy());
    };

    const { payment, response } = await agent.buy(seller.url);

    const [first, ...repeats] = seller.credentials;
    expect(extractAndValidatePaymentIdentifier(first)).toEqual({
      id: expect.any(String),
      validation: { valid: true },
    });
    expect([response.body, repeats]).toEqual(['kept', [first, first]]);
    expect((await agent.ended(payment)).call.outcome).toBe('delivered');
    expect(await balance(seller.payTo)).toBe(PRICE);
  });

  test('an unknown extension is repeated to the seller, and refused first if it is required', async () => {
    const seller = await startSeller();
    seller.extensions = { loyalty: { info: { required: true } } };
    const refused = await agent.buy(seller.url);
    seller.extensions.loyalty.info.required = false;
    await agent.buy(seller.url);

    expect([refused.status, refused.payment, refused.error.message]).toEqual([
      422,
      undefined,
      expect.stringContaining('requires the extension "loyalty"'),
    ]);
    expect(seller.credentials.map(({ extensions }) => extensions)).toEqual([seller.extensions]);
  });
});

test('each redirect passes the policy and the guard, and a loop ends', async () => {
  const agent = await newCompact(shared, { policy: { blocked_domains: ['localhost'] } });
  const target = await startReceiver();
  const follow = async (location) =>
    agent.buy((await redirecting(307, location)).url, { follow_redirects: true });

  const barred = await follow(target.url.replace('127.0.0.1', 'localhost'));
  const guarded = await follow('http://127.0.0.1:0/');
  const looping = await follow('/again');

  expect([barred.status, barred.payment.violation.rule, target.requests]).toEqual([
    403,
    'blocked_domain',
    [],
  ]);
  expect([guarded.status, guarded.error.message]).toEqual([
    400,
    expect.stringContaining('redirects to a URL that is not allowed'),
  ]);
  expect([looping.status, looping.error.code]).toEqual([502, 'too_many_redirects']);
  expect((await follow('file:///etc/hosts')).response.status).toBe(307);
});

describe('the transfer on Solana', () => {
  async function sentTo(seller) {
    const agent = await newCompact(shared);
    const { signature } = await agent.ended((await agent.buy(seller.url)).payment);
    await seller.close();
    const { transaction } = await agent.chain.connection.getTransaction(signature, {
      maxSupportedTransactionVersion: 0,
    });
    const { compiledInstructions, staticAccountKeys } = transaction.message;
    const memos = compiledInstructions.filter(({ programIdIndex }) =>
      staticAccountKeys[programIdIndex].equals(MEMO_PROGRAM_ID),
    );
    return {
      units: Buffer.from(compiledInstructions[0].data).readUInt32LE(1),
      memos: memos.map(({ data }) => Buffer.from(data).toString()),
    };
  }

  // Version 3 of the memo program takes 24,333 units for this memo, and the transfer 6,200.
  test("asks for what a seller's memo of 64 bytes needs, and stays under 40,000 units", async () => {
    const { units } = await sentTo(await startX402Seller(shared, { memo: 'm'.repeat(64) }));

    expect(units).toBeGreaterThan(24_333 + 6200 + 300);
    expect(units).toBeLessThan(40_000);
  });

  test.each([76, 83, 89])(
    'passes 40,000 units with neither margin nor padding, for a memo of %i bytes',
    async (length) => {
      const { units } = await sentTo(await startX402Seller(shared, { memo: 'm'.repeat(length) }));

      expect(units).toBeLessThanOrEqual(40_000);
    },
  );

  test('has a random memo in version 1, as the official client has', async () => {
    expect(await sentTo(await startX402V1Seller(shared))).toEqual({
      units: 20_000,
      memos: [expect.stringMatching(/^[0-9a-f]{32}$/)],
    });
  });
});
