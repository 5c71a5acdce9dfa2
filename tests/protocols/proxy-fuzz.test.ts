import { randomBytes } from 'node:crypto';
import fc from 'fast-check';
import { PROXY_HEADERS } from '../../src/contracts/proxy-headers.js';
import { ApiError } from '../../src/platform/errors.js';
import { createVault } from '../../src/platform/secrets.js';
import { damaged } from '../support/damaged.js';
import { openMarker, optionsOf, proxiedLocation, splitMarker, targetOf } from '../support/product/money.js';
import { urlLike } from '../support/url-like.js';

const RUNS = { seed: 402, numRuns: 3000 };
const urls = urlLike(['seller.test', 'other.test'], { maxLength: 6 });

/** Undefined for a 400. Any other error fails the test. */
function unlessRefused(read) {
  try {
    return read();
  } catch (error) {
    if (error instanceof ApiError && error.status === 400) return undefined;
    throw error;
  }
}

test('nothing behind the host in a path changes which seller is called', () => {
  const seen = new Set();
  const property = fc.property(fc.constantFrom('/', '?', ''), urls, (divider, rest) => {
    const target = unlessRefused(() =>
      targetOf({ method: 'GET', url: `/proxy/https/seller.test${divider}${rest}` }),
    );
    seen.add(Boolean(target));
    if (target)
      expect(target).toMatch(divider ? /^https:\/\/seller\.test\// : /^https:\/\/seller\.test[\w.:]*\//);
  });
  fc.assert(property, RUNS);
  expect(seen.size).toBe(2);
});

test('any value of an option is taken or is a 400', () => {
  const values = fc.oneof(
    damaged({ task: '42' }).map((value) => JSON.stringify(value)),
    damaged('').filter((value) => typeof value === 'string'),
    fc.string({ unit: 'binary-ascii' }),
  );
  const seen = new Set();
  const property = fc.property(
    fc.constantFrom(...Object.values(PROXY_HEADERS)),
    values.filter((value) => value !== undefined),
    (name, value) => {
      const headers = { [name.toLowerCase()]: value };
      const options = unlessRefused(() =>
        optionsOf({ headers, get: (asked) => headers[asked.toLowerCase()] }),
      );
      seen.add(Boolean(options));
    },
  );
  fc.assert(property, RUNS);
  expect(seen.size).toBe(2);
});

test("any redirect comes back as the seller's own URL, and carries a payment to no other origin", () => {
  const services = { vault: createVault(randomBytes(32)), options: {} };
  const from = 'https://seller.test/a?b';
  const carried = new Set();
  const property = fc.property(urls, (location) => {
    const proxied = proxiedLocation(services, location, from, { carries: true });
    if (proxied === location) return;
    const { url, marker } = splitMarker(proxied.replace(/#.*/s, ''));
    const target = unlessRefused(() => targetOf({ method: 'GET', url }));
    if (!target) return;
    const { carries } = openMarker(services, marker, target);
    carried.add(carries);
    expect([new URL(target).origin, carries]).toEqual([
      new URL(location, from).origin,
      new URL(target).origin === 'https://seller.test',
    ]);
    expect(unlessRefused(() => openMarker(services, marker, 'https://third.test/'))).toBeUndefined();
  });
  fc.assert(property, RUNS);
  expect(carried.size).toBe(2);
});
