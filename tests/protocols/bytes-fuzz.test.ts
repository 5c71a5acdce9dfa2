import { once } from 'node:events';
import { Readable } from 'node:stream';
import { text } from 'node:stream/consumers';
import fc from 'fast-check';
import { serializeErc6492Signature, toHex } from 'viem';
import { WebSocketServer } from 'ws';
import { replyText } from '../../src/events/webhooks/lanes/reply-text.js';
import { damaged } from '../support/damaged.js';
import { redactedParts } from '../support/product/money.js';
import { asTokenTakesIt, socketWire } from '../support/product/networks.js';

const RUNS = { seed: 6492, numRuns: 1000 };
const ADDRESS = `0x${'1'.repeat(40)}`;

test("a signature that is not its payer's stays as it came, apart from a whole wrapping", () => {
  const market = { chainId: 1, usdc: ADDRESS, domain: { name: 'USDC', version: '2' } };
  const terms = {
    payer: ADDRESS,
    payee: ADDRESS,
    amount: 1n,
    validAfter: 0n,
    validBefore: 1n,
    nonce: `0x${'2'.repeat(64)}`,
  };
  const signatures = fc
    .oneof(...[1, 64, 65, 200].map((length) => fc.uint8Array({ minLength: length, maxLength: length })))
    .map((bytes) => toHex(bytes));
  const property = fc.property(signatures, (signature) => {
    const read = (sent) => asTokenTakesIt(market, { ...terms, signature: sent }).signature;
    const wrapped = serializeErc6492Signature({ address: ADDRESS, data: '0x', signature });
    const broken = signature + wrapped.slice(-64);

    expect([read(signature), read(broken)]).toEqual([signature, broken]);
    expect([signature, wrapped]).toContain(read(wrapped));
  });
  fc.assert(property, { ...RUNS, numRuns: 300 });
});

test("however an upstream's stream is cut, its buyer gets all of it but the credential", async () => {
  const secret = 'sk-sk-1';
  const pieces = fc.array(fc.constantFrom(secret, 'sk-', 's', '-1', 'é', ' ')).map((all) => all.join(''));
  const property = fc.asyncProperty(pieces, fc.integer({ min: 1, max: 9 }), async (whole, size) => {
    const bytes = Buffer.from(whole);
    const parts = Array.from({ length: Math.ceil(bytes.length / size) }, (_, at) =>
      bytes.subarray(at * size, (at + 1) * size),
    );
    expect(await text(redactedParts(Readable.from(parts), [secret]))).toBe(
      whole.replaceAll(secret, '*******'),
    );
  });
  await fc.assert(property, RUNS);
});

test("any reply of a webhook's receiver becomes a short text that Postgres can store", async () => {
  const charsets = fc.constantFrom('utf-8', 'utf-16le', 'shift_jis', 'latin1', 'replacement', 'none');
  const encodings = fc.constantFrom(undefined, 'gzip', 'br', 'deflate', 'x'.repeat(2000));
  const property = fc.asyncProperty(
    fc.uint8Array({ maxLength: 3000, size: 'max' }),
    charsets,
    encodings,
    async (bytes, charset, encoding) => {
      const headers = { 'content-type': `text/plain; charset=${charset}`, 'content-encoding': encoding };
      const shown = await replyText({ status: 500, headers, body: Buffer.from(bytes), truncated: false });
      expect([shown.length <= 1024, shown.isWellFormed(), shown.includes('\0')]).toEqual([true, true, false]);
    },
  );
  await fc.assert(property, { ...RUNS, numRuns: 300 });
});

test("a node's damaged notices name only the account that is watched, and the next whole one is heard", async () => {
  const notice = (value) => ({ params: { subscription: 7, result: { value } } });
  const notices = [
    notice({ signature: 'early' }),
    notice({ data: [Buffer.alloc(165).toString('base64'), 'base64'] }),
  ];
  const server = new WebSocketServer({ host: '127.0.0.1', port: 0 });
  await once(server, 'listening');
  server.on('connection', (socket) =>
    socket.once('message', () => {
      socket.send(JSON.stringify({ id: 1, result: 7 }));
      for (const message of fc.sample(fc.oneof(...notices.map(damaged)), RUNS))
        socket.send(JSON.stringify(message) ?? '');
      socket.send(JSON.stringify(notice({ signature: 'last' })));
    }),
  );

  const accounts = new Set();
  let wire;
  await new Promise((resolve, reject) => {
    const listener = {
      onAccount: (address) => accounts.add(address),
      onTransaction: (signature) => signature === 'last' && resolve(),
    };
    wire = socketWire(`ws://127.0.0.1:${server.address().port}`)(listener, reject);
    wire.watch({ accounts: ['watched'] });
  });
  wire.close();
  server.close();

  expect(accounts).toEqual(new Set(['watched']));
});
