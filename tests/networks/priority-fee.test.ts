import fc from 'fast-check';
import { bidFor } from '../support/product/networks.js';

test.each([
  [0, { floor: 1, cap: 100_000 }, [1, 6250, 25_000, 100_000, 100_000]],
  [0, { floor: 5000, cap: 100_000 }, [5000, 20_000, 80_000, 100_000, 100_000]],
  [70_000, { floor: 1, cap: 100_000 }, [70_000, 100_000, 100_000, 100_000, 100_000]],
  [9, { floor: 1, cap: 0 }, [0, 0, 0, 0, 0]],
])('at a going price of %d within %j, the bids after each drop are %j', (going, limits, bids) => {
  expect(bids.map((_bid, drops) => bidFor(going, drops, limits))).toEqual(bids);
});

test('a bid is a whole number within the limits, and rises with each drop until it is at the cap', () => {
  const price = fc.nat(1_000_000_000);
  const property = fc.property(price, price, price, fc.nat(2000), (going, floor, cap, drops) => {
    const [bid, next] = [drops, drops + 1].map((count) => bidFor(going, count, { floor: floor + 1, cap }));
    expect(Number.isInteger(bid) && bid <= cap && bid >= Math.min(floor + 1, cap)).toBe(true);
    expect(next > bid || next === cap).toBe(true);
  });
  fc.assert(property, { seed: 12, numRuns: 2000 });
});
