import { Keypair } from '@solana/web3.js';
import { startLocalChain } from '../../src/dev/chain/local-chain.js';
import { connect, createReader, withRetries } from '../support/product/networks.js';
import { rateLimit } from '../support/provider.js';
import { startReceiver } from '../support/receiver.js';

const chain = await startLocalChain({ port: 0 });
const node = await startReceiver();

afterAll(() => Promise.all([node.close(), chain.close()]));

/** A connection to the chain through a provider that may refuse a request, by `[status, headers, body]`. */
function provider(refusalOf) {
  const calls = [];
  node.respond = async ({ json, raw }, response) => {
    const refusal = refusalOf(json, calls);
    calls.push({ ...json, at: Date.now(), isRefused: !!refusal });
    if (refusal) return response.writeHead(refusal[0], refusal[1]).end(refusal[2]);
    const headers = { 'content-type': 'application/json' };
    response.end(await (await fetch(chain.url, { method: 'POST', headers, body: raw })).text());
  };
  return { connection: connect(node.url), calls };
}

const rpcError = (code, message) => JSON.stringify({ jsonrpc: '2.0', error: { code, message }, id: '1' });

test.each([
  ['seconds', 429, () => '2'],
  ['a date', 429, () => new Date(Date.now() + 3000).toUTCString()],
  ['seconds, on a 503', 503, () => '2'],
])(
  'no caller uses a method before its Retry-After in %s, and other methods go on',
  async (_name, status, header) => {
    const { connection, calls } = provider(
      (_request, earlier) => earlier.length === 0 && [status, { 'retry-after': header() }],
    );
    await expect(connection.getSlot()).rejects.toThrow(`HTTP ${status}`);

    await Promise.all([connection.getSlot(), connection.getSlot(), connection.getBlockHeight()]);

    expect(calls.map(({ method }) => method)).toEqual(['getSlot', 'getBlockHeight', 'getSlot', 'getSlot']);
    expect(calls[2].at - calls[0].at).toBeGreaterThanOrEqual(1990);
  },
);

test.each([
  ['HTTP 429', [429, {}]],
  ['an error in an HTTP 200', [200, {}, rpcError(-32429, 'rate limited')]],
])('without a Retry-After, the pause after %s doubles', async (_name, refusal) => {
  const { connection, calls } = provider((_request, earlier) => earlier.length < 3 && refusal);

  await withRetries(() => connection.getSlot());

  const pauses = calls.slice(1).map(({ at }, index) => at - calls[index].at);
  expect(pauses.map((pause, index) => pause >= 245 * 2 ** index)).toEqual([true, true, true]);
});

test('a burst goes on at the pace that the node takes, and not all at once after each pause', async () => {
  const mayCall = rateLimit(10);
  const { connection, calls } = provider(() => !mayCall() && [429, {}]);

  await Promise.all(Array.from({ length: 60 }, () => withRetries(() => connection.getSlot())));

  expect(calls.slice(60).filter(({ isRefused }) => isRefused).length).toBeLessThan(40);
});

test('a long Retry-After fails the call at once with its cause, and the node is left alone', async () => {
  const { connection, calls } = provider(() => [429, { 'retry-after': '120' }]);

  await expect(withRetries(() => connection.getSlot())).rejects.toThrow(/limits getSlot for another 1\d\d s/);
  expect(calls).toHaveLength(1);
});

test.each([
  ['Agave', [200, {}, rpcError(-32602, 'Too many inputs provided; max 5')], 1],
  ['a provider', [200, {}, rpcError(-32615, 'getMultipleAccounts is limited to a 5 range')], 1],
  ['a bare HTTP 413', [413, {}], 3],
])(
  'a batch shrinks for good when %s refuses more than 5 accounts a call',
  async (_name, refusal, refusals) => {
    const { connection, calls } = provider(({ params }) => params[0].length > 5 && refusal);
    const addresses = Array.from({ length: 23 }, () => Keypair.generate().publicKey);
    await connect(chain.url).requestAirdrop(addresses[17], 1_000_000_000);
    const { account } = createReader(connection);

    const found = await Promise.all(addresses.map(account));
    await Promise.all(addresses.map(account));

    expect(found.flatMap((info, index) => (info ? [index] : []))).toEqual([17]);
    expect(calls.filter(({ isRefused }) => isRefused)).toHaveLength(refusals);
  },
);
