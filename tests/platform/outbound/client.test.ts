import { once } from 'node:events';
import { createServer, type RequestListener } from 'node:http';
import { createServer as createTlsServer } from 'node:https';
import { type AddressInfo, connect } from 'node:net';
import { buffer } from 'node:stream/consumers';
import { createGuardedClient, type GuardOptions } from '../../../src/platform/outbound/client.js';
import { eventually } from '../../support/wait.js';
import { selfSigned } from './certificate.js';

/** Only ever given to the fake dialler. */
const PUBLIC = '93.184.216.34';
const identity = selfSigned('hooks.test');
const cleanups: Array<() => unknown> = [];
afterEach(() => Promise.all(cleanups.splice(0).map((cleanup) => cleanup())));

/** Whatever address the client asks for, the dialler connects to this test's own server. */
async function setUp(handle: RequestListener, options: Partial<GuardOptions> & { tls?: boolean } = {}) {
  const server = options.tls ? createTlsServer(identity, handle) : createServer(handle);
  await once(server.listen(0, '127.0.0.1'), 'listening');
  const dialled: string[] = [];
  const client = createGuardedClient({
    allowNetworks: options.tls ? [] : ['127.0.0.0/8'],
    resolve: async () => [options.tls ? PUBLIC : '127.0.0.1'],
    dial(addresses) {
      dialled.push(...addresses);
      return connect((server.address() as AddressInfo).port, '127.0.0.1');
    },
    ...options,
  });
  cleanups.push(client.close, () => server.close().closeAllConnections());
  const url = `${options.tls ? 'https' : 'http'}://hooks.test/in?token=s3cret`;
  const send = (fields = {}) =>
    client.request({ url, method: 'POST', timeoutMs: 20_000, maxBytes: 100, ...fields });
  return { client, dialled, send, server };
}

const ok: RequestListener = (_request, response) => response.end('ok');

describe('the guard', () => {
  test.each([
    ...[
      '127.0.0.1',
      '10.0.0.1',
      '172.16.0.1',
      '192.168.1.1',
      '169.254.0.1',
      '100.64.0.1',
      '0.0.0.0',
      '224.0.0.1',
    ],
    ...[
      '2130706433',
      '0177.0.0.1',
      '0x7f.1',
      '127.1',
      '１２７.０.０.１',
      '10.0.0.1.',
      'localhost',
      'app.LOCALHOST.',
    ],
    ...['[::1]', '[::]', '[fe80::1]', '[fd00::1]', '[::ffff:10.0.0.1]', '[::ffff:a00:1]', '[::10.0.0.1]'],
    ...[
      '[2002:a00:1::]',
      '[64:ff9b::a00:1]',
      '[64:ff9b:1::a00:1]',
      '[2001:0:a00:1::]',
      'example.com@10.0.0.1',
    ],
  ])('refuses the host %s without dialling', async (host) => {
    const { client, dialled, send } = await setUp(ok, { tls: true });
    expect(client.urlProblem(`https://${host}/`)).toMatch(/public address/);
    await expect(send({ url: `https://${host}/` })).rejects.toMatchObject({ stage: 'guard' });
    expect(dialled).toEqual([]);
  });

  test.each(['10.0.0.1', '::ffff:192.168.0.1', '2002:a00:1::', '64:ff9b::a00:1', 'fe80::1%eth0'])(
    'refuses a name that resolves to %s',
    async (address) => {
      const { dialled, send } = await setUp(ok, { tls: true, resolve: async () => [address] });
      await expect(send()).rejects.toMatchObject({ stage: 'guard' });
      expect(dialled).toEqual([]);
    },
  );

  test('dials only the public addresses of a name, and checks anew at each connection', async () => {
    const answers = [['10.0.0.1', PUBLIC], ['10.0.0.1']];
    const close: RequestListener = (_request, response) => response.setHeader('connection', 'close').end();
    const { dialled, send } = await setUp(close, {
      tls: true,
      ca: identity.cert,
      resolve: async () => answers.shift(),
    });
    expect((await send()).status).toBe(200);
    await expect(send()).rejects.toMatchObject({ stage: 'guard' });
    expect(dialled).toEqual([PUBLIC]);
  });

  test('allows plain HTTP only to the networks that are opened', async () => {
    const { client, dialled, send } = await setUp(ok, { resolve: async () => [PUBLIC] });
    await expect(send()).rejects.toThrow(/https:\/\//);
    expect(client.urlProblem('http://localhost:3000')).toBeUndefined();
    expect(client.urlProblem('http://10.0.0.1')).toMatch(/public address/);
    expect(client.urlProblem('ftp://hooks.test')).toMatch(/https/);
    expect(createGuardedClient({ allowNetworks: [] }).urlProblem('http://hooks.test')).toMatch(/https/);
    expect(dialled).toEqual([]);
  });

  test('names a network that is not a CIDR', () => {
    expect(() => createGuardedClient({ allowNetworks: ['10.0.0/8'] })).toThrow(
      /PURSER_ALLOW_NETWORKS.*10\.0\.0\/8/,
    );
  });

  test('refuses a certificate that is untrusted or for another name', async () => {
    const untrusting = await setUp(ok, { tls: true });
    await expect(untrusting.send()).rejects.toMatchObject({
      stage: 'connect',
      code: 'DEPTH_ZERO_SELF_SIGNED_CERT',
    });
    const { send } = await setUp(ok, { tls: true, ca: identity.cert });
    await expect(send({ url: 'https://other.test' })).rejects.toMatchObject({
      code: 'ERR_TLS_CERT_ALTNAME_INVALID',
    });
  });
});

describe('a request', () => {
  test('carries its method, bytes and headers, with a login in the URL as Basic authorization', async () => {
    let seen: object;
    const { send } = await setUp(async (request, response) => {
      seen = { method: request.method, url: request.url, ...request.headers };
      response.end(await buffer(request));
    });
    const body = Buffer.from('1f8b00ff', 'hex');
    const headers = { 'X-Mine': 'yes', Host: 'elsewhere', 'Content-Length': '99' };
    const reply = await send({
      url: 'http://me:p%40ss%@hooks.test/é?a=1#part',
      method: 'PUT',
      headers,
      body,
    });
    expect([reply.body.toString('hex'), reply.truncated]).toEqual(['1f8b00ff', false]);
    expect(seen).toMatchObject({
      method: 'PUT',
      url: '/%C3%A9?a=1',
      host: 'hooks.test',
      'x-mine': 'yes',
      authorization: `Basic ${btoa('me:p@ss%')}`,
    });
  });

  test('with a line break in a header is refused before it is sent', async () => {
    const { send } = await setUp(ok);
    await expect(send({ headers: { a: 'b\r\nc: d' } })).rejects.toMatchObject({ stage: 'guard' });
  });

  test('answers a redirect and does not follow it', async () => {
    const { send } = await setUp((request, response) =>
      response.writeHead(request.url === '/login' ? 200 : 302, { location: '/login' }).end(),
    );
    expect(await send()).toMatchObject({ status: 302, headers: { location: '/login' } });
  });

  test('reads no more than its cap', async () => {
    const { send } = await setUp((request, response) =>
      response.end(Buffer.alloc(Number(request.headers.size))),
    );
    expect(await send({ headers: { size: '100' } })).toMatchObject({
      truncated: false,
      body: { length: 100 },
    });
    expect(await send({ headers: { size: '20000000' } })).toMatchObject({
      truncated: 'max_bytes',
      body: { length: 100 },
    });
  });

  test('keeps the status of a reply that drips past the deadline or breaks off', async () => {
    const { send } = await setUp((request, response) => {
      response.write('a', () => request.method === 'PUT' && response.destroy());
    });
    expect(await send({ timeoutMs: 1000 })).toMatchObject({ status: 200, truncated: 'timeout' });
    expect(await send({ method: 'PUT' })).toMatchObject({ status: 200, truncated: 'connection' });
  });

  test('says by its stage whether it can have been sent, and never shows the path or query', async () => {
    const errorOf = async (options, timeoutMs?) =>
      (await setUp(() => {}, options)).send({ timeoutMs }).catch((error) => error);
    const errors = [
      await errorOf({ resolve: () => Promise.reject({ code: 'EAI_AGAIN' }) }, 20_000),
      await errorOf({ resolve: () => new Promise(() => {}) }, 20),
      await errorOf({}, 1000),
    ];
    expect(errors.map(({ code, stage }) => [code, stage])).toEqual([
      ['EAI_AGAIN', 'resolve'],
      ['timeout', 'connect'],
      ['timeout', 'exchange'],
    ]);
    expect(errors.join()).not.toContain('s3cret');
  });

  test('ends when its signal aborts or the client closes', async () => {
    let arrived = 0;
    const { client, send } = await setUp(() => arrived++);
    const abort = new AbortController();
    const [first, second] = [send({ signal: abort.signal }), send()].map((sent) =>
      sent.catch((error) => error),
    );
    await eventually(() => arrived === 2);
    abort.abort();
    expect(await first).toMatchObject({ code: 'aborted', stage: 'exchange' });
    await client.close();
    expect(await second).toMatchObject({ code: 'aborted' });
  });
});

describe('the pool', () => {
  test('sends once more when a kept socket turns out closed, and only if asked to', async () => {
    const used = new WeakSet();
    const { send, dialled } = await setUp(({ socket }, response) => {
      if (used.has(socket)) socket.destroy();
      else response.end();
      used.add(socket);
    });
    await send();
    expect((await send({ retryStaleSocket: true })).status).toBe(200);
    expect(dialled).toHaveLength(2);
    await expect(send()).rejects.toMatchObject({ stage: 'exchange' });
  });

  test('does not send again when a new socket is cut', async () => {
    const { send, dialled } = await setUp(({ socket }) => socket.destroy());
    await expect(send({ retryStaleSocket: true })).rejects.toMatchObject({ stage: 'exchange' });
    expect(dialled).toHaveLength(1);
  });

  test('serves a request while 200 others hang on the same origin', async () => {
    let hanging = 0;
    const { send } = await setUp((request, response) =>
      request.method === 'GET' ? response.end() : hanging++,
    );
    for (let count = 0; count < 200; count++) send().catch(() => {});
    await eventually(() => hanging === 200);
    expect((await send({ method: 'GET' })).status).toBe(200);
  });
});
