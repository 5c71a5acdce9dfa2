import fc from 'fast-check';
import { allowanceAt, OPENING, paceAfter } from '../../src/events/webhooks/lanes/pace.js';

const NONE = { max_concurrency: null, rate_limit: null };
const NOW = 1_800_000_000_000;
const at = (pace, more = {}) => ({ pace, limits: NONE, inFlight: 0, now: NOW, ...more });
const turns = (moment, isAsked = false) => allowanceAt(moment, isAsked).turns;
const succeeded = (count) => ({ requests: count, successes: count });
const failed = (kind, retryAfterMs = 0) => ({ requests: 1, successes: 0, failure: { kind, retryAfterMs } });

test('after a failure two lanes send at once, each success adds one, and in the end nothing limits them', () => {
  const low = paceAfter(at({}, { inFlight: 50 }), failed('other'));

  expect([turns(at(low)), turns(at(paceAfter(at(low), succeeded(5))))]).toEqual([OPENING, OPENING + 5]);
  expect(paceAfter(at(low), succeeded(100))).toBeNull();
});

test.each([['busy'], ['timeout']])(
  'a receiver that is %s with ten at once is not sent ten again soon',
  (kind) => {
    const pushedBack = paceAfter(at({}, { inFlight: 10 }), failed(kind));
    const later = { now: NOW + 2000 };

    expect(turns(at(paceAfter(at(pushedBack, later), succeeded(100)), later))).toBe(7);
  },
);

test("Retry-After holds every lane but one that a person asks for, which still heeds the owner's limit", () => {
  const held = paceAfter(at({}, { inFlight: 1 }), failed('busy', 120_000));

  expect(allowanceAt(at(held), false)).toMatchObject({ turns: 0, waitMs: 120_000 });
  expect(turns(at(held, { now: NOW + 120_000 }))).toBe(OPENING);
  expect(turns(at(held, { limits: { ...NONE, max_concurrency: 3 }, inFlight: 1 }), true)).toBe(2);
});

test("however late each request arrives, no second holds more than the owner's rate", () => {
  const delays = fc.array(fc.record({ there: fc.nat(1500), back: fc.nat(300) }), {
    minLength: 60,
    maxLength: 60,
  });
  const property = fc.property(fc.integer({ min: 1, max: 20 }), delays, (rate_limit, waiting) => {
    const limits = { ...NONE, rate_limit };
    const arrivals = [];
    let [pace, ends] = [{}, []];
    for (let now = NOW; arrivals.length < waiting.length; now += 25) {
      for (const _ of ends.filter((end) => end <= now))
        pace = paceAfter({ pace, limits, inFlight: ends.length, now }, succeeded(1));
      ends = ends.filter((end) => end > now);
      const allowance = allowanceAt({ pace, limits, inFlight: ends.length, now }, false);
      const sent = waiting.slice(arrivals.length, arrivals.length + allowance.turns);
      if (sent.length > 0) pace = allowance.after(sent.length);
      arrivals.push(...sent.map(({ there }) => now + there));
      ends.push(...sent.map(({ there, back }) => now + there + back));
    }
    const fullest = Math.max(
      ...arrivals.map((from) => arrivals.filter((time) => time >= from && time < from + 1000).length),
    );
    expect(fullest).toBeLessThanOrEqual(rate_limit);
  });

  fc.assert(property, { seed: 429, numRuns: 50 });
});
