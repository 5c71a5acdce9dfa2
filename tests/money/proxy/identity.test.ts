import { Readable } from 'node:stream';
import fc from 'fast-check';
import { identityOf, readJsonRpc, underOwnId } from '../../support/product/money.js';

const order = { terms: { wallet: { id: 'wal_1' } } };

function contentOf(text, chunkSize = 1024) {
  const bytes = Buffer.from(text);
  const chunks = Array.from({ length: Math.ceil(bytes.length / chunkSize) }, (_, index) =>
    bytes.subarray(index * chunkSize, (index + 1) * chunkSize),
  );
  return { size: bytes.length, read: () => Readable.from(chunks) };
}

async function fingerprint({ body = '', chunkSize, ...changes } = {}) {
  const request = { url: 'https://example.com/', method: 'POST', headers: {}, ...changes };
  return (await identityOf(order, { ...request, body: contentOf(body, chunkSize) })).fingerprint.toString(
    'hex',
  );
}

test('a multipart body is the same under any boundary, however its chunks fall', async () => {
  const form = (boundary, part, chunkSize) =>
    fingerprint({
      headers: { 'content-type': `multipart/form-data; boundary=${boundary}` },
      body: `--${boundary}\r\n\r\n${part}\r\n--${boundary}--`,
      chunkSize,
    });
  const boundary = fc.stringMatching(/^B[a-z0-9-]{8,40}$/);

  await fc.assert(
    fc.asyncProperty(
      boundary,
      boundary,
      fc.string(),
      fc.integer({ min: 1, max: 64 }),
      async (one, other, part, size) => {
        expect(await form(one, part, size)).toBe(await form(other, part, 1024));
        expect(await form(one, part, size)).not.toBe(await form(one, `${part}x`, size));
      },
    ),
    { seed: 1 },
  );
});

test.each([
  ['x-stainless-retry-count', true],
  ['traceparent', true],
  ['x-request-id', true],
  ['idempotency-key', true],
  ['accept', false],
  ['authorization', false],
  ['range', false],
])('another %s leaves a call the same: %s', async (name, isSame) => {
  const [one, other] = await Promise.all(
    ['1', '2'].map((value) => fingerprint({ headers: { [name]: value } })),
  );

  expect(one === other).toBe(isSame);
});

test("only JSON-RPC's own id is left out", async () => {
  const rpc = (id, inner) => fingerprint({ body: `{"jsonrpc":"2.0","id":${id},"params":{"id":${inner}}}` });

  expect(await rpc(1, 1)).toBe(await rpc('"b"', 1));
  expect(await rpc(1, '9007199254740992')).not.toBe(await rpc(1, '9007199254740993'));
  expect(await fingerprint({ body: '{"id":1}' })).not.toBe(await fingerprint({ body: '{"id":2}' }));
});

test("kept events get the repeat's id and progress token", async () => {
  const repeat = await readJsonRpc(
    contentOf('{"jsonrpc":"2.0","id":8,"params":{"_meta":{"progressToken":"t"}}}'),
  );
  const events = (id, token) =>
    `data: {"jsonrpc":"2.0","method":"notifications/progress","params":{"progressToken":${token}}}\n\ndata: {"jsonrpc":"2.0","id":${id},"result":{"id":1}}\n\n`;

  expect(underOwnId(events(1, 1), repeat)).toBe(events(8, '"t"'));
});
