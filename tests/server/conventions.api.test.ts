import { newOrg } from '../support/org.js';
import { shared } from '../support/shared.js';

const org = await newOrg(shared);
const wallet = await org.newWallet();
const payment = { agent_id: wallet.agent_id, to: org.payee, amount: '1' };
const tooMany = Array.from({ length: 33 }, (_, index) => `d${index}.example`);

test.each([
  ['/v1/payments', { ...payment, amount: '1,50' }, 'amount', /comma/],
  ['/v1/payments', { ...payment, amount: '0.0000001' }, 'amount', /6 decimals/],
  ['/v1/payments', { ...payment, amount: 0.1 + 0.2 }, 'amount', /6 decimals/],
  ['/v1/payments', JSON.stringify(payment).replace('"1"', '1.00000000000000000001'), 'amount', /6 decimals/],
  ['/v1/payments', { ...payment, amount: -1 }, 'amount', /negative/],
  ['/v1/payments', { ...payment, amount: '0.00' }, 'amount', /above zero/],
  ['/v1/payments', { ...payment, amount: undefined }, 'amount', /required/],
  ['/v1/payments', { ...payment, amount: true }, 'amount', /decimal string/],
  ['/v1/payments', { ...payment, agent_id: undefined }, 'agent_id', /X-Agent-Id/],
  ['/v1/payments', { ...payment, to: '0x52908400098527886E0F7030069857D2E4169EE' }, 'to', /40 hex digits/],
  ['/v1/payments', { ...payment, to: 'nobody' }, 'to', /Solana address/],
  ['/v1/payments', { ...payment, endpoint: 'api.example.com' }, 'endpoint', /https:/],
  ['/v1/payments', { ...payment, protocol: 'card' }, 'protocol', /"x402", "mpp"/],
  ['/v1/payments', { ...payment, memo: 'a\0b' }, 'memo', /NUL/],
  ['/v1/payments', { ...payment, memo: '\ud83d' }, 'memo', /surrogate/],
  ['/v1/payments', { ...payment, memo: 'x'.repeat(1001) }, 'memo', /1000/],
  ['/v1/payments', [payment], 'body', /object/],
  ['/v1/policies', { dailyBudget: '5' }, 'dailyBudget', /did you mean "daily_budget"/],
  [
    '/v1/policies',
    { rate_limit: { calls: 1, window_seconds: 1, burst: 2 } },
    'rate_limit.burst',
    /not a known field/,
  ],
  ['/v1/policies', { daily_budget: 0 }, 'daily_budget', /null for no limit/],
  ['/v1/policies', { rate_limit: { calls: 0, window_seconds: 1 } }, 'rate_limit.calls', /from 1/],
  ['/v1/policies', { allowed_domains: [] }, 'allowed_domains', /empty/],
  ['/v1/policies', { allowed_domains: tooMany }, 'allowed_domains', /32/],
  ['/v1/policies', { blocked_domains: ['a.example', 'b.*.example'] }, 'blocked_domains[1]', /\*/],
  ['/v1/policies', { blocked_domains: ['a.example,b.example'] }, 'blocked_domains[0]', /one domain/],
  ['/v1/policies', { expires_at: '2099-01-01 12:00' }, 'expires_at', /zone/],
  ['/v1/policies', { expires_at: '2001-01-01T00:00:00Z' }, 'expires_at', /future/],
  ['/v1/policies', `{"name":${'['.repeat(100_000)}${']'.repeat(100_000)}}`, 'name', /nested/],
  ['/v1/policies', { blocked_domains: Array(20_000).fill('a') }, 'blocked_domains', /10000 values/],
  ['/v1/wallets', { agent_id: 'é'.repeat(33) }, 'agent_id', /64 bytes/],
  ['/v1/keys', { role: 'agent' }, 'agent_id', /required/],
])('bad input to %s is a 400 that names the field and the cause (%#)', async (path, body, field, cause) => {
  const answer = await org.send('POST', path, body);

  expect(answer.status).toBe(400);
  expect(answer.body.error).toMatchObject({
    field,
    message: expect.stringMatching(cause),
    request_id: answer.headers.get('x-request-id'),
  });
  expect(answer.body.error.message).toContain(field);
});

test.each([
  ['POST', '/v1/policies', '{"name": ', 400, 'invalid_json'],
  ['POST', '/v1/policies', Buffer.from('{"name":"caf\xe9"}', 'latin1'), 400, 'invalid_json'],
  ['POST', '/v1/policies', `{"name":"${'x'.repeat(1024 * 1024)}"}`, 413, 'body_too_large'],
  ['GET', '/v1/wallets/%ff', undefined, 400, 'invalid_request'],
  ['GET', '/v1/wallets/%00', undefined, 400, 'invalid_request'],
  ['GET', '/v1/payments?limit=201', undefined, 400, 'invalid_request'],
  ['GET', '/v1/payments?cursor=nonsense', undefined, 400, 'invalid_request'],
  ['GET', '/v1/payments?agent=x', undefined, 400, 'invalid_request'],
  ['GET', '/v1/nothing', undefined, 404, 'not_found'],
])('a request that cannot be read gets a JSON error (%#)', async (method, path, body, status, code) => {
  const answer = await org.send(method, path, body);

  expect([answer.status, answer.body.error.code]).toEqual([status, code]);
});

test.each([
  ['a byte-order mark', Buffer.from('\ufeff{"name":"ñ"}'), 'application/json'],
  ['UTF-16, as PowerShell saves it', Buffer.from('\ufeff{"name":"ñ"}', 'utf16le'), 'application/json'],
  ["curl's default content type", '{"name":"ñ"}', 'application/x-www-form-urlencoded'],
])('JSON with %s is read', async (_name, body, type) => {
  expect((await org.post('/v1/policies', body, { 'content-type': type })).name).toBe('ñ');
});

test.each(['2099-01-02 03:00:00+02:00', '2099-01-02T03:00:00+0200'])(
  'the time %s is read as it is meant',
  async (expires_at) => {
    expect((await org.post('/v1/policies', { expires_at })).expires_at).toBe('2099-01-02T01:00:00.000Z');
  },
);

test('X-Agent-Id stands in for agent_id, and respond-async answers 202 with the pending payment', async () => {
  const headers = { 'x-agent-id': wallet.agent_id, prefer: 'respond-async' };

  const { status, body } = await org.send('POST', '/v1/payments', { to: org.payee, amount: 0.002 }, headers);

  expect([status, body]).toMatchObject([
    202,
    { status: 'pending', amount: '0.002', agent_id: wallet.agent_id },
  ]);
});

test('a list pages newest first, and an Idempotency-Key holds on any POST', async () => {
  const own = await newOrg(shared);
  for (const name of ['a', 'b', 'b', 'c'])
    await own.post('/v1/policies', { name }, { 'idempotency-key': name });

  const first = await own.get('/v1/policies?limit=2');
  const second = await own.get(`/v1/policies?limit=2&cursor=${first.next_cursor}`);

  expect(first).toMatchObject({ data: [{ name: 'c' }, { name: 'b' }], has_more: true });
  expect(second).toMatchObject({ data: [{ name: 'a' }], has_more: false, next_cursor: null });
  expect((await own.send('POST', '/v1/keys', { role: 'admin' }, { 'idempotency-key': 'a' })).status).toBe(
    409,
  );
});
