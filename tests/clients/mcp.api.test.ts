import { createHash, randomUUID } from 'node:crypto';
import { resolve } from 'node:path';
import { Client } from '@modelcontextprotocol/sdk/client/index.js';
import { StdioClientTransport } from '@modelcontextprotocol/sdk/client/stdio.js';
import { verifyProof } from '../../clients/typescript/src/index.js';
import { sql } from '../../src/platform/db/database.js';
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
    'pay_url',
    'cancel_payment',
    'pay_many',
    'create_escrow',
    'release_escrow',
    'dispute_escrow',
    'add_escrow_evidence',
    'concede_escrow',
  ];

  expect(named(({ annotations }) => !annotations.readOnlyHint)).toEqual(moving);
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
