import { execFile } from 'node:child_process';
import { inspect, promisify } from 'node:util';
import * as sdk from '../../../clients/typescript/src/index.js';
import { startReceiver } from '../../support/receiver.js';

const PAYMENT = { to: 'payee', amount: '1.00' };

function answer(status: number, body: unknown, headers = {}) {
  return (response) => response.writeHead(status, headers).end(JSON.stringify(body));
}
const refuse = (status: number, code: string, more = {}, headers = {}) =>
  answer(status, { error: { code, message: `The ${code}.`, request_id: 'req_1', ...more } }, headers);
const cut = (response) => response.destroy();
const hang = () => {};
const stream = (text: string) => (response) =>
  response.writeHead(200, { 'content-type': 'text/event-stream' }).end(text);

/** A client of a server that answers by the script, whose last step repeats. */
async function scripted(script, options = {}) {
  const server = await startReceiver((_request, response) =>
    script[Math.min(server.requests.length, script.length) - 1](response),
  );
  servers.push(server);
  const purser = new sdk.Purser({ baseUrl: `${server.url}/`, apiKey: 'secret-key', ...options });
  return { purser, requests: server.requests };
}
const servers = [];
afterAll(() => Promise.all(servers.map((server) => server.close())));

test('a POST is repeated under one key through a cut connection, a 503 and a proxy error', async () => {
  const proxyError = (response) => response.writeHead(502).end('<h1>Bad Gateway</h1>');
  const { purser, requests } = await scripted([
    cut,
    refuse(503, 'unavailable'),
    proxyError,
    answer(200, { id: 'p' }),
  ]);

  expect(await purser.payments.create(PAYMENT)).toEqual({ id: 'p' });
  await purser.payments.create(PAYMENT);

  const keys = requests.map(({ headers }) => headers['idempotency-key']);
  expect(keys).toEqual([keys[0], keys[0], keys[0], keys[0], expect.stringMatching(/^\w{32}$/)]);
  expect(keys[4]).not.toBe(keys[0]);
});

test.each([
  [429, 'rate_limited', sdk.PolicyViolationError],
  [403, 'policy_violation', sdk.PolicyViolationError],
  [403, 'wallet_frozen', sdk.PolicyViolationError],
  [502, 'payment_failed', sdk.PaymentFailedError],
  [422, 'insufficient_funds', sdk.InsufficientFundsError],
  [400, 'invalid_request', sdk.InvalidRequestError],
  [401, 'unauthorized', sdk.AuthenticationError],
  [403, 'forbidden', sdk.PermissionError],
  [404, 'not_found', sdk.NotFoundError],
  [409, 'idempotency_conflict', sdk.ConflictError],
])('a %i %s is thrown at once as its own class', async (status, code, Kind) => {
  const { purser, requests } = await scripted([
    refuse(status, code, { payment: { id: 'p' }, transfer: { id: 't' } }, { 'retry-after': '7' }),
  ]);

  const error = await purser.payments.create(PAYMENT).catch((thrown) => thrown);

  expect(error).toBeInstanceOf(Kind);
  expect(error).toMatchObject({
    status,
    code,
    requestId: 'req_1',
    payment: { id: 'p' },
    transfer: { id: 't' },
    retryAfterSeconds: 7,
  });
  expect(requests).toHaveLength(1);
});

test('a change without a key is repeated only when it was turned away unread', async () => {
  const { purser, requests } = await scripted([refuse(429, 'too_many_requests'), cut, answer(200, {})]);

  await expect(purser.webhooks.update('wh_1', { rotate_secret: true })).rejects.toThrow(sdk.ConnectionError);
  expect(requests).toHaveLength(2);
});

test('a timeout covers the body too, and names the key with which to try again', async () => {
  const stall = (response) => response.writeHead(200).write('{');
  const { purser } = await scripted([stall], { timeoutMs: 100, maxRetries: 1 });

  const error = await purser.payments
    .create(PAYMENT, { idempotencyKey: 'order-1' })
    .catch((thrown) => thrown);

  expect(error).toBeInstanceOf(sdk.TimeoutError);
  expect(error.idempotencyKey).toBe('order-1');
});

test("an abort ends a request with the caller's reason and no retry", async () => {
  const stop = new AbortController();
  const { purser, requests } = await scripted([() => stop.abort('enough'), hang]);

  await expect(purser.org.get({ signal: stop.signal })).rejects.toBe('enough');
  expect(requests).toHaveLength(1);
});

test('a redirect or a page from another server never passes for a payment', async () => {
  const page = (response) => response.end('<html>Sign in</html>');
  const { purser, requests } = await scripted([answer(301, {}, { location: '/v1/payments' }), page]);

  for (const status of [301, 200]) {
    await expect(purser.payments.create(PAYMENT)).rejects.toMatchObject({
      status,
      code: 'unexpected_answer',
    });
  }
  expect(requests).toHaveLength(2);
});

test('what would change its meaning on the way is refused before it is sent', async () => {
  const { purser, requests } = await scripted([answer(200, {})]);

  await expect(purser.policies.create({ daily_budget: Number('5,00') })).rejects.toThrow('daily_budget: NaN');
  await expect(purser.payments.create(PAYMENT, { idempotencyKey: '₹' })).rejects.toThrow('printable ASCII');
  for (const id of ['', '..', undefined]) expect(() => purser.wallets.get(id)).toThrow('is not an id');
  await purser.wallets.get('team/a b?');
  expect(requests.map(({ path }) => path)).toEqual(['/v1/wallets/team%2Fa%20b%3F']);
});

test('a bad key or address is named, and a logged client does not show its key', async () => {
  expect(() => new sdk.Purser({ apiKey: '' })).toThrow('PURSER_API_KEY');
  expect(() => new sdk.Purser({ apiKey: 'a\nb' })).toThrow('Copy it again');
  expect(() => new sdk.Purser({ apiKey: 'k', baseUrl: 'localhost:8402' })).toThrow('base URL');
  expect(inspect((await scripted([hang])).purser, { depth: 9 })).not.toContain('secret-key');
});

test('a stream goes on from its last whole event, even if it drops before the first and must wait for a place', async () => {
  const { purser, requests } = await scripted([
    answer(200, { data: [{ id: 'evt_0' }] }),
    stream(': open\n\n'),
    refuse(429, 'too_many_streams'),
    stream('id: evt_1\ndata: {"id":"evt_1"}\n\nid: evt_2\ndata: {"id":"ev'),
    stream('data: {"id":"evt_2"}\n\n'),
    refuse(401, 'unauthorized'),
  ]);
  const seen = [];

  const following = (async () => {
    for await (const { id } of purser.events.stream()) seen.push(id);
  })();

  await expect(following).rejects.toThrow(sdk.AuthenticationError);
  expect(seen).toEqual(['evt_1', 'evt_2']);
  expect(requests.slice(1).map(({ path }) => path.split('=')[1])).toEqual([
    'evt_0',
    'evt_0',
    'evt_0',
    'evt_1',
    'evt_2',
  ]);
});

test.each([
  ['data that is not JSON', 'data: <h1>\n\n'],
  ['data that is no event', 'data: null\n\n'],
  ['a line without an end', 'x'.repeat(16 * 1024 * 1024 + 1)],
])('an event stream ends at %s, and does not connect again', async (_name, text) => {
  const { purser, requests } = await scripted([stream(text), refuse(401, 'unauthorized')]);

  const first = purser.events.stream({ last_event_id: 'evt_0' })[Symbol.asyncIterator]().next();

  await expect(first).rejects.toMatchObject({ code: 'unexpected_answer' });
  expect(requests).toHaveLength(1);
});

test('the paying fetch fails to read a body that was cut short, and takes a 204', async () => {
  const response = { status: 200, headers: {}, body: 'half', body_encoding: 'utf8', truncated: true };
  const { purser } = await scripted([
    answer(200, { payment: null, response }),
    answer(200, { payment: null, response: { ...response, status: 204, body: '', truncated: false } }),
  ]);

  await expect((await purser.fetch('http://127.0.0.1/a')).text()).rejects.toThrow('cut off');
  expect(await purser.fetch('http://127.0.0.1/a')).toMatchObject({ status: 204, payment: null });
});

test('a paying fetch that is cut off while it waits names the key of its payment', async () => {
  const waiting = answer(202, { payment: { id: 'pay_1', status: 'awaiting_approval' }, response: null });
  const { purser, requests } = await scripted([waiting, cut], { maxRetries: 0 });

  const error = await purser.fetch('http://127.0.0.1/a').catch((thrown) => thrown);

  expect(requests.map(({ path }) => path)).toEqual(['/v1/pay', '/v1/payments/pay_1/response']);
  expect(error.idempotencyKey).toBe(requests[0].headers['idempotency-key']);
});

/** Prints an expression in a program that sends its requests through the environment's proxy, of which none may get there. */
async function underEnvProxy(respond, expression: string) {
  const proxy = await startReceiver((_request, response) => answer(200, { id: 'proxied' })(response));
  const purser = await startReceiver(respond);
  servers.push(proxy, purser);
  // Node 20 ignores NODE_USE_ENV_PROXY, so the program does there what later versions do at their start.
  const program = `
    import { EnvHttpProxyAgent, setGlobalDispatcher } from 'undici';
    import { Purser } from './dist/clients/typescript/src/index.js';
    if (process.version.startsWith('v20.')) setGlobalDispatcher(new EnvHttpProxyAgent({ proxyTunnel: false }));
    const purser = new Purser({ maxRetries: 0 });
    console.log(${expression});`;
  const env = {
    NODE_USE_ENV_PROXY: '1',
    HTTP_PROXY: proxy.url,
    PURSER_URL: purser.url,
    PURSER_API_KEY: 'secret-key',
  };

  const { stdout } = await promisify(execFile)(process.execPath, ['--input-type=module', '-e', program], {
    env,
  });

  expect(proxy.requests).toEqual([]);
  return stdout.trim();
}

test('where Node uses the proxy of the environment, Purser on loopback is still reached directly', async () => {
  const printed = await underEnvProxy(
    (request, response) => answer(200, { id: request.json.to })(response),
    `(await purser.payments.create({ to: 'dïrect', amount: '1' })).id`,
  );

  expect(printed).toBe('dïrect');
});

test.each([
  [307, true, 'POST question'],
  [303, true, 'GET'],
  [307, false, 'moved'],
])(
  'there, a streamed request that gets a %d with follow_redirects %s ends in "%s"',
  async (status, follows, end) => {
    const printed = await underEnvProxy(
      ({ path, method, raw }, response) =>
        path === '/next'
          ? response.end(`${method} ${raw}`)
          : response.writeHead(status, { location: '/next' }).end('moved'),
      `await (await purser.fetch(
        'http://127.0.0.1/a', { method: 'POST', body: 'question' }, { stream: true, follow_redirects: ${follows} },
      )).text()`,
    );

    expect(printed).toBe(end);
  },
);
