import { createHash, randomUUID } from 'node:crypto';
import { resolve } from 'node:path';
import { Client } from '@modelcontextprotocol/sdk/client/index.js';
import { StdioClientTransport } from '@modelcontextprotocol/sdk/client/stdio.js';
import { verifyProof } from '../../clients/typescript/src/index.js';
import { sql } from '../../src/platform/db/database.js';
import { baseMppMethod } from '../support/base-sellers.js';
import { runPurser } from '../support/cli.js';
import { newOrg, withDatabase } from '../support/org.js';
import { startReceiver } from '../support/receiver.js';
import { newPayee, startMppSeller } from '../support/sellers.js';
import { shared } from '../support/shared.js';
import { eventually } from '../support/wait.js';

const org = await newOrg(shared);
const policy = { per_payment_limit: '10', approval_threshold: '8' };
const [wallet, peer] = await Promise.all([org.newWallet({ policy }), org.newWallet({ funds: null })]);
const env = { PURSER_URL: shared.apiUrl, PURSER_API_KEY: (await org.asAgent(wallet)).key };

const client = new Client({ name: 'test', version: '1' });
const args = [resolve('dist/cli/main.js'), 'mcp'];
await client.connect(new StdioClientTransport({ command: process.execPath, args, env, stderr: 'ignore' }));
afterAll(() => client.close());

const call = (name: string, input?: object) =>
  client.callTool({ name, arguments: input }, undefined, { timeout: 110_000 });

async function answer(name: string, input?: object) {
  const { isError, content } = await call(name, input);
  if (isError) throw new Error(content[0].text);
  return { ...JSON.parse(content[0].text), body: content[1] };
}

function forSale(content: object) {
  return org.post('/v1/products', {
    slug: randomUUID(),
    price: '0.10',
    pay_to: org.treasuryAddress,
    ...content,
  });
}

test('only the tools that act are marked as doing so, and each of them takes a key', async () => {
  const { tools } = await client.listTools();
  const named = (fits) => tools.filter(fits).map(({ name }) => name);
  const moving = [
    'pay',
    'cancel_payment',
    'pay_url',
    'pay_many',
    'create_escrow',
    'release_escrow',
    'dispute_escrow',
    'add_escrow_evidence',
    'concede_escrow',
  ];

  // A quote pays nothing, but a URL that is free carries out its request.
  expect(named(({ name, annotations }) => !annotations.readOnlyHint && name !== 'quote_url')).toEqual(moving);
  expect(named(({ inputSchema }) => inputSchema.properties.idempotency_key)).toEqual(moving);
});

test('null and "" for an optional argument mean that it is absent', async () => {
  const absent = { endpoint: null, memo: '', parent_id: null, session_id: '', idempotency_key: null };

  expect(await answer('pay', { to: org.payee, amount: '0.01', ...absent })).toMatchObject({
    status: 'settled',
  });
  const { tools } = await client.listTools();
  for (const {
    name,
    inputSchema: { properties, required = [] },
  } of tools.filter(({ annotations }) => annotations.readOnlyHint)) {
    const input = Object.fromEntries(
      Object.keys(properties).map((field) => [field, required.includes(field) ? '1' : null]),
    );
    expect([name, (await call(name, input)).content[0].text]).toEqual([
      name,
      expect.not.stringContaining('-32602'),
    ]);
  }
  expect((await call('pay', { to: org.payee, amount: null })).isError).toBe(true);
});

test('pay_url follows redirects, sends a JSON value as JSON, and reads text in another character set', async () => {
  const site = await startReceiver(({ path }, response) =>
    path === '/old'
      ? response.writeHead(308, { location: '/new' }).end()
      : response
          .writeHead(200, { 'content-type': 'text/plain; charset=iso-8859-1' })
          .end(Buffer.from('Zoë', 'latin1')),
  );

  const { body } = await answer('pay_url', {
    url: `${site.url}/old`,
    body: { q: 1 },
    follow_redirects: null,
  });

  expect(body.text).toBe('Zoë');
  expect(site.requests[1]).toMatchObject({ json: { q: 1 }, headers: { 'content-type': 'application/json' } });
});

test('a payment repeated with its key is made once, and shows in the balance and the history', async () => {
  const before = await answer('get_balance');
  const payment = { to: org.payee, amount: '2.50', memo: 'Once', idempotency_key: 'order-1' };

  const [first, second] = await Promise.all([answer('pay', payment), answer('pay', payment)]);

  expect(first).toMatchObject({ id: second.id, status: 'settled' });
  expect(before.limits.per_payment_limit).toBe('10.00');
  expect(before.balance - (await answer('get_balance')).balance).toBe(2.5);
  expect((await answer('list_payments')).payments.filter(({ memo }) => memo === 'Once')).toHaveLength(1);
  await expect(answer('pay', { ...payment, amount: '3' })).rejects.toThrow('Use a new idempotency_key');
});

test('a refusal is a tool error that says why, and a check foretells it', async () => {
  const tooMuch = { to: org.payee, amount: '11' };

  expect(await answer('check_payment', tooMuch)).toMatchObject({ violation: { rule: 'per_payment_limit' } });
  await expect(answer('pay', tooMuch)).rejects.toThrow(
    /policy_violation: .*10\.00.*\n.* is blocked.\nNothing was paid/,
  );
  await expect(answer('pay', { ...tooMuch, amount: '1,50' })).rejects.toThrow(
    'amount: must not contain a comma',
  );
  await expect(answer('pay_url', { url: shared.apiUrl, max_amont: '1' })).rejects.toThrow('max_amont');
  await expect(answer('get_payment', { id: '..' })).rejects.toThrow('is not an id');
});

test('a payment that waits for a person says so, and can be read once it is approved', async () => {
  const { id, note } = await answer('pay', { to: org.payee, amount: '8' });
  expect(note).toContain('Do not send it again');

  await org.post(`/v1/payments/${id}/approve`);

  expect(await answer('get_payment', { id })).toMatchObject({ status: 'settled' });
});

test('an agent cancels a payment that waits, and is told why it cannot cancel a settled one', async () => {
  const request = { to: org.payee, amount: '8', idempotency_key: 'regretted' };
  const { id } = await answer('pay', request);
  const { payment: settled } = await org.pay(wallet, '1');

  const cancelled = await answer('cancel_payment', { id, reason: 'Found it cheaper' });

  expect(cancelled).toMatchObject({ status: 'failed', refusal: 'It was cancelled: Found it cheaper' });
  await expect(answer('pay', request)).rejects.toThrow(/^cancelled: .*unless it is still wanted/s);
  await expect(answer('cancel_payment', { id: settled.id })).rejects.toThrow(
    /^not_cancellable: .*is settled.\nNothing was changed/s,
  );
});

test('a used fee budget is explained', async () => {
  const setBudget = (lamports) =>
    withDatabase(shared, (db) =>
      db.run(sql`update organisations set fee_budget = ${lamports} where id = ${org.id}`),
    );
  await setBudget(1n);

  const refused = await call('pay', { to: org.payee, amount: '1' }).finally(() => setBudget(null));

  expect(refused.content[0].text).toMatch(
    /^fee_budget_exceeded: .*Nothing was paid. Tell the wallet's owner/s,
  );
});

test('a payment shows its legs only if the seller has split it', async () => {
  const partner = await newPayee(shared);
  const seller = await startMppSeller(shared, { splits: [{ recipient: partner, amount: '3000' }] });

  const split = await answer('pay_url', { url: seller.url }).finally(seller.close);
  const whole = await answer('pay_url', { url: (await forSale({ content: 'Whole' })).url });

  expect(split.payment.legs).toEqual([
    { to: seller.payTo, amount: '0.007' },
    { to: partner, amount: '0.003' },
  ]);
  expect(whole.payment).not.toHaveProperty('legs');
});

test('a long paid reply comes in parts that add up to it, for one payment', async () => {
  const content = `a${'😊'.repeat(12_000)}`;
  const request = { url: (await forSale({ content })).url, max_amount: '0.10', idempotency_key: 'report' };

  const first = await answer('pay_url', request);
  const rest = await answer('get_payment', { id: first.payment.id, offset: first.response.next_offset });

  expect(first.body.text).toHaveLength(19_999);
  expect(first.body.text + rest.body.text).toBe(content);
  expect(rest.response.next_offset).toBeUndefined();
  expect((await answer('pay_url', request)).payment.id).toBe(first.payment.id);
});

test('a payment can still be read when retention has removed its reply', async () => {
  const { id } = (await answer('pay_url', { url: (await forSale({ content: 'Old' })).url })).payment;
  await eventually(async () => (await org.get(`/v1/payments/${id}`)).status === 'settled');
  await withDatabase(shared, (db) => db.run(sql`delete from paid_calls where id = ${id}`));

  expect(await answer('get_payment', { id })).toMatchObject({
    status: 'settled',
    amount: '0.10',
    note: expect.stringContaining('was removed'),
  });
});

test('a small binary reply is given as an image or as a resource', async () => {
  const content = Buffer.alloc(3000, 0xff).toString('base64');
  const [file, image] = await Promise.all(
    ['application/zip', 'image/png'].map(async (content_type) => {
      const { url } = await forSale({ content, content_type, content_encoding: 'base64' });
      return (await answer('pay_url', { url })).body;
    }),
  );

  expect(file).toMatchObject({ type: 'resource', resource: { blob: content } });
  expect(image).toEqual({ type: 'image', mimeType: 'image/png', data: content });
});

test('escrows are locked, released and disputed', async () => {
  const proof_hash = createHash('sha256').update('done').digest('hex');
  const terms = { to_agent_id: peer.agent_id, amount: '1', timeout_seconds: 3600, proof_hash };
  const [first, second] = await Promise.all([answer('create_escrow', terms), answer('create_escrow', terms)]);

  await answer('release_escrow', { id: first.id, proof: 'done' });
  await answer('dispute_escrow', { id: second.id, reason: 'Late' });

  expect(await answer('get_escrow', { id: first.id })).toMatchObject({ status: 'released' });
  expect((await answer('list_escrows', { status: 'disputed' })).escrows).toMatchObject([{ id: second.id }]);
  await expect(answer('release_escrow', { id: second.id })).rejects.toThrow('escrow_disputed');
});

test('an admin key is refused with the way to make an agent key', async () => {
  const { code, stdout, stderr } = await runPurser(['mcp'], { ...env, PURSER_API_KEY: org.key });

  expect([code, stdout]).toEqual([1, '']);
  expect(stderr).toContain('"role":"agent"');
  expect(stderr).not.toContain(org.key);
});

test('a compact wallet pays several at once, and gets a proof that holds', async () => {
  const payments = ['0.01', '11'].map((amount) => ({ to: org.payee, amount }));
  await expect(answer('pay_many', { payments })).rejects.toThrow(/not_compact.*one by one/s);
  await org.patch(`/v1/wallets/${wallet.id}`, { ledger: 'compact' });

  const batch = await answer('pay_many', { payments });

  expect(batch.payments.map(({ status }) => status)).toEqual(['settled', 'blocked']);
  const { body: _, ...proof } = await answer('get_proof', { id: batch.payments[0].id });
  expect((await verifyProof(proof, shared)).status).toBe('valid');
});

test('arguments are read as they were meant, and a misspelt limit is still refused', async () => {
  const seller = await startReceiver((_request, response) =>
    response.writeHead(302, { location: '/further' }).end(),
  );
  const sent = async (input) => {
    const { response } = await answer('pay_url', {
      url: seller.url,
      follow_redirects: 'False',
      network: 'null',
      ...input,
    });
    expect(response.status).toBe(302);
    return seller.requests.at(-1);
  };

  expect((await sent({ headers: '{"x-a": "1"}', protocol: ' MPP' })).headers['x-a']).toBe('1');
  expect((await sent({ headers: { 'x-a': 2, 'x-b': null }, idempotency_key: 7 })).headers['x-a']).toBe('2');
  expect((await sent({ headers: [{ name: 'x-a', value: true }] })).headers['x-a']).toBe('true');
  expect((await sent({ body: '{"a":  1}', method: 'put' })).raw.toString()).toBe('{"a":  1}');
  expect(
    (await answer('list_payments', { limit: '5', status: 'Settled' })).payments.length,
  ).toBeLessThanOrEqual(5);
  expect((await answer('get_balance', { random_string: 'dummy' })).agent_id).toBe(wallet.agent_id);
  for (const input of [{ maxAmount: '1' }, { follow_redirects: 'perhaps' }, { headers: 'x-a' }])
    expect((await call('pay_url', { url: seller.url, ...input })).isError).toBe(true);
  const { tools } = await client.listTools();
  expect(tools.find(({ name }) => name === 'pay').inputSchema).toMatchObject({
    required: ['to', 'amount'],
    properties: { to: { type: 'string' } },
  });
});

test('quote_url gives the price and the verdict, and pays nothing', async () => {
  const { url } = await forSale({ content: 'Hello' });
  const before = (await answer('get_balance')).balance;

  expect(await answer('quote_url', { url })).toMatchObject({
    chosen: { amount: '0.10', payable: true },
    verdict: { allowed: true },
  });
  expect((await answer('get_balance')).balance).toBe(before);
});

test("list_paid_endpoints reads mppx's document and x402scan's form", async () => {
  const [{ Mppx }, { generate }] = await Promise.all([import('mppx/server'), import('mppx/discovery')]);
  const { method } = await baseMppMethod(shared, 250_000n);
  const mppx = Mppx.create({ methods: [method], realm: 'seller', secretKey: randomUUID() });
  const document = generate(mppx, {
    routes: [
      { method: 'post', path: '/search', summary: 'Search', handler: mppx.charge({ amount: '0.25' }) },
    ],
  });
  Object.assign(document.paths, {
    '/fixed': {
      get: {
        'x-payment-info': {
          price: { mode: 'fixed', currency: 'USD', amount: '0.01' },
          protocols: [{ x402: {} }, { mpp: {} }],
        },
      },
    },
    '/metered': {
      put: { 'x-payment-info': { price: { mode: 'dynamic', min: '0.01', max: 2 }, protocols: ['x402'] } },
    },
    '/other': {
      get: { 'x-payment-info': { method: 'lightning', amount: '5', currency: 'sat' } },
      post: {},
      put: null,
    },
  });
  const host = await startReceiver(({ path }, response) =>
    response.end(path === '/openapi.json' ? JSON.stringify(document) : '<html>'),
  );
  const { origin } = new URL(host.url);

  expect((await answer('list_paid_endpoints', { host: `${origin}/some/page` })).endpoints).toEqual([
    {
      method: 'POST',
      url: `${origin}/search`,
      summary: 'Search',
      offers: [{ protocol: 'mpp', method: 'evm', intent: 'charge', usd: '0.25' }],
    },
    {
      method: 'GET',
      url: `${origin}/fixed`,
      offers: [
        { protocol: 'x402', usd: '0.01' },
        { protocol: 'mpp', usd: '0.01' },
      ],
    },
    {
      method: 'PUT',
      url: `${origin}/metered`,
      offers: [{ protocol: 'x402', min_usd: '0.01', max_usd: '2' }],
    },
    {
      method: 'GET',
      url: `${origin}/other`,
      offers: [{ protocol: 'mpp', method: 'lightning', base_units: '5', currency: 'sat' }],
    },
  ]);
  expect((await call('list_paid_endpoints', { host: `${origin}/page.json` })).content[0].text).toContain(
    'is no OpenAPI document',
  );
});
