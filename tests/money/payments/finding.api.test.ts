import { Purser } from '../../../clients/typescript/src/index.js';
import { sql } from '../../../src/platform/db/database.js';
import { randomAddress } from '../../support/api.js';
import { newOrg, withDatabase } from '../../support/org.js';
import { subscribe } from '../../support/receiver.js';
import { shared } from '../../support/shared.js';
import { eventually } from '../../support/wait.js';

const org = await newOrg(shared);
const receiver = await subscribe(org, ['payment.settled']);
const [wallet, other] = await Promise.all([
  org.newWallet({ ledger: 'compact' }),
  org.newWallet({ policy: { per_payment_limit: '5' } }),
]);
const shop = randomAddress();
const batch = await org.post('/v1/payment-batches', {
  agent_id: wallet.agent_id,
  payments: [
    { to: shop, amount: '1', memo: 'Invoice 100% paid', metadata: { order: '1042', 'team ü': 'a&b=c' } },
    {
      to: org.payee,
      amount: '1',
      memo: 'invoice_7',
      metadata: { order: '1043' },
      endpoint: 'https://API.example.com/a',
    },
    { to: shop, amount: '1', memo: 'Invoice 1007' },
  ],
});
const [first, second, third] = batch.payments;
const single = (
  await org.pay(other, '2', { to: shop, metadata: { order: '1042' }, endpoint: 'https://api.example.com/b' })
).payment;
const blocked = (await org.pay(other, '9', { metadata: { order: '1042' } })).payment;
await withDatabase(shared, async (db) => {
  for (const [{ id }, at] of [
    [first, '2026-01-30T23:59:59.999Z'],
    [second, '2026-01-31T00:00Z'],
    [third, '2026-01-31T23:59:59.999Z'],
  ])
    await db.run(sql`update payments set created_at = ${at} where id = ${id}`);
});
afterAll(() => receiver.close());

const idsOf = (payments) => payments.map(({ id }) => id);

test.each([
  [`to=${shop}`, [single, third, first]],
  [`to=solana:${shop}&agent_id=${wallet.agent_id}`, [third, first]],
  ['domain=https://API.example.com/', [single, second]],
  ['domain=example.com', []],
  ['network=base', []],
  ['network=solana&status=blocked', [blocked]],
  ['metadata[order]=1042', [blocked, single, first]],
  ['metadata[order]=1042&metadata[team ü]=a%26b%3Dc', [first]],
  [`metadata[order]=1042&to=${shop}&since=2026-02-01`, [single]],
  ['metadata[order]=104', []],
  ['q=INVOICE', [third, second, first]],
  ['q=100%25', [first]],
  ['q=e_7', [second]],
  ['q=%5C', []],
  [`q=${single.id}`, [single]],
  [`q=${batch.id}`, [third, second, first]],
  [`q=${single.signature}`, [single]],
  ['since=2026-01-31&until=2026-01-31', [third, second]],
  ['until=2026-01-31T00:00Z', [first]],
  ['since=2026-01-31T05:30:00+05:30&until=2026-01-31 12:00 UTC', [second]],
])('the list filters by %s', async (query, expected) => {
  expect(idsOf(await org.all(`/v1/payments?${query}`))).toEqual(idsOf(expected));
});

test('the SDK pages through a search, and no key finds what it may not see', async () => {
  const found = [];
  for await (const { id } of new Purser({ baseUrl: shared.apiUrl, apiKey: org.key }).payments.list({
    metadata: { order: '1042' },
    limit: 1,
  }))
    found.push(id);
  const [agent, stranger] = [await org.asAgent(wallet), await newOrg(shared, 0n)];

  expect(found).toEqual(idsOf([blocked, single, first]));
  expect(idsOf(await agent.all('/v1/payments?metadata[order]=1042'))).toEqual([first.id]);
  for (const query of ['metadata[order]=1042', `q=${single.id}`])
    expect(await stranger.all(`/v1/payments?${query}`)).toEqual([]);
  expect((await stranger.get(`/v1/search?q=${single.id}`)).data).toEqual([]);
});

test('metadata comes back in events, and an export takes the filters of the list', async () => {
  const events = await receiver.arrived('payment.settled', 4);
  const { id } = await org.post('/v1/exports', {
    format: 'csv',
    all_columns: true,
    status: 'settled',
    metadata: { order: '1042' },
    since: '2026-02-01',
  });
  const ready = await eventually(async () => (await org.get(`/v1/exports/${id}`)).download_url);
  const [header, ...rows] = (await org.send('GET', ready)).text.trim().split('\r\n');

  expect(events.find(({ data }) => data.id === first.id).data.metadata).toEqual({
    order: '1042',
    'team ü': 'a&b=c',
  });
  expect(third.metadata).toEqual({});
  expect(header).toMatch(/,metadata,outcome,http_status$/);
  expect(rows).toEqual([expect.stringMatching(new RegExp(`^${single.id},.*"{""order"":""1042""}",,$`))]);
});

test.each([
  [{ order: 1042 }, 'metadata.order: must be a string'],
  [{ order: 'x'.repeat(501) }, 'at most 500 characters'],
  [{ 'a[b]': 'x' }, 'no square brackets'],
  [Object.fromEntries(Array.from({ length: 21 }, (_, key) => [key, 'x'])), 'at most 20 keys'],
])('metadata past its limits is refused: %#', async (metadata, cause) => {
  expect((await org.pay(wallet, '1', { metadata })).body.error.message).toContain(cause);
});

test.each([
  ['since=2026-02-30', 'since: must be an ISO 8601 time with a zone'],
  ['since=2026-01-31T10:00', 'since: must be an ISO 8601 time with a zone'],
  ['since=2026-02-01&until=2026-01-31', 'until: must be later than since'],
  ['metadata=1042', 'metadata: must be an object'],
  ['metadata[__proto__]=1', '__proto__'],
  [`to=solana:${shop}%3Famount=5`, 'carries more than an address'],
])('%s is refused with its cause', async (query, cause) => {
  expect((await org.send('GET', `/v1/payments?${query}`)).body.error.message).toContain(cause);
});

test('a date alone is no expiry, and the refusal shows the form', async () => {
  const { body } = await org.send('POST', '/v1/policies', { expires_at: '2099-01-31' });

  expect(body.error.message).toContain('"2027-01-31T12:00:00Z"');
  expect((await org.post('/v1/policies', { expires_at: '2099-01-31T10:00Z' })).expires_at).toBe(
    '2099-01-31T10:00:00.000Z',
  );
});

test('the search finds any id, in any case, and wallets by a part of their name', async () => {
  const [{ event, deliveries }] = (await org.get(`/v1/payments/${first.id}/events`)).data.slice(-1);
  const ids = {
    payment: first.id,
    batch: batch.id,
    transfer: wallet.transfer.id,
    policy: other.policy_id,
    event: event.id,
    delivery: deliveries[0].id,
    webhook: receiver.webhook.id,
    organisation: org.id,
  };
  const search = async (q) => (await org.get(`/v1/search?q=${q}`)).data;

  for (const [kind, id] of Object.entries(ids))
    expect(await search(id.toLowerCase())).toMatchObject([{ kind, id }]);
  expect(event.data.id).toBe(first.id);
  expect(idsOf(await search('GENT-')).sort()).toEqual(idsOf([wallet, other]).sort());
  expect(idsOf(await search(wallet.address))).toEqual([wallet.id]);
});
