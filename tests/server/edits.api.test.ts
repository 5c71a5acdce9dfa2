import { putOnSale } from '../money/sales/buyer.js';
import { newOrg } from '../support/org.js';
import { shared } from '../support/shared.js';

const org = await newOrg(shared);
const sold = await putOnSale(org, 'endpoints', { upstream_url: shared.apiUrl });
const wallet = await org.newWallet();
const made = async (path, body) => `${path}/${(await org.post(path, body)).id}`;

test.each(
  [
    ['/v1/org', 'name'],
    [`/v1/wallets/${wallet.id}`, 'label'],
    [`/v1/endpoints/${sold.id}`, 'name'],
    [`/v1/products/${(await putOnSale(org, 'products', { content: 'x' })).id}`, 'name'],
    [await made('/v1/policies', {}), 'name'],
    [await made('/v1/teams', { name: 'red' }), 'name'],
    [await made('/v1/keys', { role: 'viewer' }), 'name'],
    [await made('/v1/webhooks', { url: shared.apiUrl, events: ['ping'] }), 'description'],
  ].map(([path, field]) => ({ kind: path.split('/')[2], path, field })),
)('of two edits of $kind under one ETag, one is refused, and no read is a 304', async ({ path, field }) => {
  const etag = (await org.send('GET', path)).headers.get('etag');
  // `fetch` would otherwise add "no-cache", which no server answers with a 304.
  expect(
    (await org.send('GET', path, undefined, { 'if-none-match': etag, 'cache-control': 'max-age=0' })).status,
  ).toBe(200);

  const edits = await Promise.all(
    ['one', 'two'].map((value) => org.send('PATCH', path, { [field]: value }, { 'if-match': etag })),
  );

  expect(edits.map(({ status, body }) => body.error?.code ?? status).sort()).toEqual([
    200,
    'changed_meanwhile',
  ]);
  expect((await org.get(path))[field]).toBe(edits.find(({ status }) => status === 200).body[field]);
});

test('a payment does not change the ETag of its wallet', async () => {
  const etag = async () => (await org.send('GET', `/v1/wallets/${wallet.id}`)).headers.get('etag');
  const before = await etag();

  await org.pay(wallet, '1');

  expect(await etag()).toBe(before);
});
