import fc from 'fast-check';
import { formatAmount, MAX_AMOUNT, parseAmount } from '../../src/contracts/amount.js';

const seed = 20_261_220;

test.each([
  [0n, '0.00'],
  [2_500_000n, '2.50'],
  [2_000n, '0.002'],
  [1n, '0.000001'],
  [100_000_000n, '100.00'],
])('%d micro-USDC is written %s', (micro, text) => {
  expect(formatAmount(micro)).toBe(text);
});

test('every amount reads back as it was written', () => {
  fc.assert(
    fc.property(fc.bigInt(0n, MAX_AMOUNT), (micro) => {
      expect(parseAmount(formatAmount(micro))).toEqual({ micro });
    }),
    { seed, numRuns: 2000 },
  );
});

test('a JSON number is read exactly or refused, and always read below a billion', () => {
  fc.assert(
    fc.property(fc.bigInt(0n, 10n ** 15n - 1n), (micro) => {
      expect(parseAmount(JSON.parse(formatAmount(micro)))).toEqual({ micro });
    }),
    { seed, numRuns: 2000 },
  );
  expect(parseAmount(JSON.parse('123456789012.123456'))).toEqual({
    problem: expect.stringContaining('as a string'),
  });
});

test('any text or number is either an amount of that very value or a named problem', () => {
  const almostAmounts = fc.string({ unit: fc.constantFrom(...'0123456789.,-+e x$_٣'), maxLength: 24 });
  fc.assert(
    fc.property(fc.oneof(almostAmounts, fc.string({ unit: 'binary' }), fc.double()), (input) => {
      const parsed = parseAmount(input);
      if ('problem' in parsed) expect(parsed.problem).toMatch(/^(must|has) /);
      else expect(Number(formatAmount(parsed.micro))).toBe(Math.abs(Number(input)));
    }),
    { seed, numRuns: 5000 },
  );
});
