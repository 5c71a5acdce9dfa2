import { validateHeaderValue } from 'node:http';
import { brotliCompressSync, deflateRawSync, deflateSync, gzipSync } from 'node:zlib';
import fc from 'fast-check';
import { ApiError } from '../../src/platform/errors.js';
import { decodeReply } from '../../src/platform/outbound/decode.js';
import { passedBack, redirectOf, upstreamUrl } from '../support/product/money.js';
import { urlLike } from '../support/url-like.js';

const RUNS = { seed: 9110, numRuns: 2000 };
const SECRET = 's3cret-token';
const SOLD = `https://upstream.test/v1?token=${SECRET}`;
const urls = urlLike(['v1', 'a', 'token', SECRET, 'upstream.test', 'other.test', SOLD], { maxLength: 8 });

test("no path or query of a buyer's leaves the seller's URL, or changes its parameters", () => {
  const property = fc.property(urls, urls, (path, query) => {
    try {
      const url = new URL(upstreamUrl(SOLD, `/${path}`, query));
      expect(url.href).toMatch(/^https:\/\/upstream\.test\/v1\//);
      expect(url.searchParams.getAll('token')).toEqual([SECRET]);
    } catch (error) {
      if (!(error instanceof ApiError)) throw error;
      expect(error.status).toBe(400);
    }
  });
  fc.assert(property, { ...RUNS, examples: [['', 'to\tken=mine']] });
});

test("whatever an upstream's headers hold, the buyer's can be sent and lack the seller's secret", () => {
  const front = { soldUrl: SOLD, url: SOLD, publicUrl: 'https://shop.test/e/a' };
  const names = fc.constantFrom('location', 'content-location', 'link', 'x-debug', 'connection');

  const property = fc.property(
    fc.dictionary(
      names,
      fc.oneof(
        urls,
        urls.map((url) => `<${url}>; rel="next"`),
      ),
    ),
    (headers) => {
      for (const [name, value] of Object.entries(passedBack({ status: 200, headers }, front, [SECRET]))) {
        validateHeaderValue(name, value);
        expect(value).not.toContain(SECRET);
      }
    },
  );
  fc.assert(property, RUNS);
});

test("any redirect leads to an HTTP URL or nowhere, and takes the agent's credentials to no other origin", () => {
  const request = {
    url: SOLD,
    method: 'GET',
    headers: { authorization: 'mine' },
    body: null,
    followsRedirects: true,
  };
  const followed = new Set();

  const property = fc.property(urls, (location) => {
    const next = redirectOf(request, { status: 302, headers: { location } });
    if (!next) return;
    const isHome = new URL(next.url).origin === 'https://upstream.test';
    followed.add(isHome);
    expect(next.url).toMatch(/^https?:\/\//);
    expect('authorization' in next.headers).toBe(isHome);
  });
  fc.assert(property, RUNS);

  expect(followed.size).toBe(2);
});

test('a damaged compressed body is decoded within the limit, or left as it came', async () => {
  const encoders = [
    ['gzip', gzipSync],
    ['br', brotliCompressSync],
    ['deflate', deflateSync],
    ['deflate', deflateRawSync],
  ];
  const bodies = fc.tuple(
    fc.constantFrom(...encoders),
    fc.string(),
    fc.nat(200),
    fc.nat(),
    fc.nat(255),
    fc.nat(5),
  );

  const property = fc.asyncProperty(bodies, async ([[encoding, compress], text, times, at, mask, cut]) => {
    const whole = compress(text.repeat(times));
    whole[at % whole.length] ^= mask;
    const reply = {
      status: 200,
      headers: { 'content-encoding': encoding },
      body: whole.subarray(0, whole.length - cut),
      truncated: false,
    };
    const decoded = await decodeReply(reply, 1000);
    if ('content-encoding' in decoded.headers) expect(decoded).toBe(reply);
    else expect(decoded.body.length).toBeLessThanOrEqual(1000);
  });
  await fc.assert(property, { ...RUNS, numRuns: 300 });
});
