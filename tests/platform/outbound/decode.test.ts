import { brotliCompressSync, deflateRawSync, deflateSync, gzipSync } from 'node:zlib';
import { decodeReply } from '../../../src/platform/outbound/decode.js';

const TEXT = Array.from({ length: 5000 }, (_, index) => `tide ${index}`).join(' ');
const decode = (encoding, body, maxBytes = 1e6, truncated = false) =>
  decodeReply({ status: 200, headers: { 'content-encoding': encoding }, body, truncated }, maxBytes);

test.each([
  ['gzip', gzipSync(TEXT)],
  ['X-GZIP', gzipSync(TEXT)],
  ['br', brotliCompressSync(TEXT)],
  ['deflate', deflateSync(TEXT)],
  ['deflate', deflateRawSync(TEXT)],
  ['identity, gzip,br', brotliCompressSync(gzipSync(TEXT))],
  [['gzip', 'gzip'], gzipSync(gzipSync(TEXT))],
])('%s is undone', async (encoding, body) => {
  expect(await decode(encoding, body)).toEqual({
    status: 200,
    headers: {},
    body: Buffer.from(TEXT),
    truncated: false,
  });
});

test('a small body that unpacks to 64 MiB stops at the limit', async () => {
  const { body, truncated } = await decode('gzip', gzipSync(Buffer.alloc(64 * 1024 * 1024)), 1000);

  expect([body.length, truncated]).toEqual([1000, 'max_bytes']);
});

test('half a body gives the text that it holds, and says that it is cut', async () => {
  const { body, truncated } = await decode('gzip', gzipSync(TEXT).subarray(0, 8000));

  expect([body.length > 0 && TEXT.startsWith(body.toString()), truncated]).toEqual([true, 'connection']);
});

test.each([
  ['gzip', 'not compressed'],
  ['gzip', ''],
  ['zstd', 'bytes'],
  ['constructor', 'bytes'],
])('%s over %j stays as it came, with its header', async (encoding, text) => {
  expect(await decode(encoding, Buffer.from(text))).toMatchObject({
    headers: { 'content-encoding': encoding },
    body: Buffer.from(text),
    truncated: false,
  });
});
