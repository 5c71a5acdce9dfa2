import fc from 'fast-check';
import { routeFor } from '../../support/product/money.js';

const ROUTES = [
  { method: 'GET', path: '/models', price: 0n },
  { method: 'POST', path: '/chat/completions', price: 100n },
  { method: '*', path: '/admin/*', price: null },
  { method: '*', path: '/free/*', price: 0n },
];
const priceOf = (method, path) => routeFor(ROUTES, 1n, method, path).price;

test.each([
  '/chat/completions',
  '/chat/completions/',
  '/Chat/COMPLETIONS',
  '//chat//completions',
  '/chat/%63ompletions',
  '/chat%2Fcompletions',
  '/chat%252Fcompletions',
  '/chat\\completions',
  '/chat/completions;a=b',
  '/chat;a/completions',
  '/chat/completions.json',
  '/chat/completions%20',
  '/chat/completions.',
  '/chat/./completions',
  '/chat/completions%3Fa',
])('%s costs what the dear route does', (path) => {
  expect(priceOf('POST', path)).toBe(100n);
});

test('no spelling reaches a hidden route or makes a route free, and the rest costs the price', () => {
  expect(['/admin', '/ADMIN/keys', '/%61dmin/keys'].map((path) => priceOf('GET', path))).toEqual([
    null,
    null,
    null,
  ]);
  expect(
    ['/models', '/free/a', '/Models', '/models/1', '/FREE/a'].map((path) => priceOf('GET', path)),
  ).toEqual([0n, 0n, 1n, 1n, 1n]);
  expect(priceOf('POST', '/models')).toBe(1n);
});

test('no mix of those spellings is cheaper than the route', () => {
  const slash = fc.constantFrom('/', '//', '/./', '%2f', '\\', ';x/', '%255C');
  const word = (text) =>
    fc
      .tuple(
        ...[...text].map((letter) =>
          fc.constantFrom(letter, letter.toUpperCase(), `%${letter.charCodeAt(0).toString(16)}`),
        ),
      )
      .map((letters) => letters.join(''));
  const path = fc.tuple(
    word('chat'),
    slash,
    word('completions'),
    fc.constantFrom('', '/', '.json', ';a', '%20', '%23a'),
  );

  fc.assert(
    fc.property(path, (parts) => priceOf('POST', `/${parts.join('')}`) === 100n),
    { seed: 1, numRuns: 2000 },
  );
});
