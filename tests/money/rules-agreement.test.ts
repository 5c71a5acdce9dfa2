import fc from 'fast-check';
import { DAY, Ledger, USDC } from '../program/ledger.js';
import { dayAfter, firstViolation, NO_LIMITS, rateAfter } from '../support/product/money.js';
import { chainTermsOf, domainHash } from '../support/product/networks.js';

const WITHOUT_ENTRIES = {
  unappended: 0n,
  own_window_start: 0n,
  own_spend: 0n,
  ledger_address: null,
  base_address: null,
  tempo_address: null,
};

function afterCharge(counters, { amount, at, account }, limits = NO_LIMITS) {
  const { dailyWindowStart, rateWindowStart } = account;
  const charge = { amount, at, dailyWindowStart, rateWindowStart };
  const books = { ...counters, ...WITHOUT_ENTRIES };
  return { ...books, ...dayAfter(books, charge, limits), ...rateAfter(books, charge, limits) };
}

const PROGRAM_ERRORS = {
  wallet_frozen: 'AgentInactive',
  blocked_domain: 'BlockedDomain',
  domain_not_allowed: 'DomainNotAllowed',
  per_payment_limit: 'PerPaymentLimitExceeded',
  daily_budget: 'DailyBudgetExceeded',
  rate_limit: 'RateLimitExceeded',
};

// Small ranges make payments land exactly on limits, and waits exactly on the ends of windows.
const DOMAINS = ['a.example', 'b.example', 'c.example'];
const amount = (max) => fc.integer({ min: 1, max }).map((whole) => BigInt(whole) * USDC);
const policies = fc.record({
  per_payment_limit: fc.option(amount(6), { freq: 2 }),
  daily_budget: fc.option(amount(12)),
  rate_limit: fc.option(
    fc.record({ calls: fc.integer({ min: 1, max: 3 }), window_seconds: fc.constantFrom(1, 60, DAY) }),
  ),
  allowed_domains: fc.option(fc.subarray(DOMAINS, { minLength: 2 }), { freq: 2 }),
  blocked_domains: fc.subarray(DOMAINS, { maxLength: 1 }),
  high_value_threshold: fc.oneof(fc.constant(0n), amount(4)),
});
const payments = fc.record({
  amount: amount(5),
  domain: fc.option(fc.constantFrom(...DOMAINS)),
  wait: fc.constantFrom(0, 0, 0, 1, 59, 60, DAY - 60, DAY - 1, DAY),
  frozen: fc.constantFrom(...Array(12).fill(false), true),
});

test("the gateway's policy engine and the program agree on every payment", () => {
  const ledger = new Ledger();
  const verdicts = new Set();

  fc.assert(
    fc.property(policies, fc.array(payments, { minLength: 8, maxLength: 16 }), (rules, steps) => {
      const policy = { ...NO_LIMITS, ...rules };
      const wallet = ledger.createWallet({ policy: chainTermsOf(policy) });
      let counters = {
        daily_window_start: 0n,
        daily_spend: 0n,
        thresholds_announced: [],
        rate_window_start: 0n,
        rate_calls: 0,
      };

      for (const { wait, frozen, ...spend } of steps) {
        ledger.advance(wait);
        const chainTime = ledger.now();
        const standing = { ...counters, ...WITHOUT_ENTRIES, frozen, accounts: [] };
        const rule = firstViolation({
          spend,
          wallet: standing,
          policy,
          session: null,
          chainTime,
          now: new Date(),
        })?.rule;
        const isEnforced = frozen || spend.amount >= policy.high_value_threshold;

        if (frozen) wallet.freeze();
        const { error } = wallet.settle(spend.amount, { domainHash: domainHash(spend.domain) });
        if (frozen) wallet.unfreeze();

        expect(error).toBe(rule && isEnforced ? PROGRAM_ERRORS[rule] : null);
        verdicts.add(error);
        const account = wallet.state();
        if (!error)
          counters = afterCharge(counters, { amount: spend.amount, at: chainTime, account }, policy);
        expect(counters.daily_spend).toBe(account.dailySpend);
      }
    }),
    { seed: 20_261_220, numRuns: 60 },
  );

  expect(verdicts).toEqual(new Set([null, ...Object.values(PROGRAM_ERRORS)]));
});

test('charges booked late and in any order count only in the window that the chain charged', () => {
  const start = 1_800_000_000;
  const account = { dailyWindowStart: start + DAY, rateWindowStart: start + DAY };
  const charges = [
    { amount: 1n, at: start, account: { dailyWindowStart: start, rateWindowStart: start } },
    { amount: 10n, at: start + DAY - 1, account },
    { amount: 100n, at: start + DAY, account },
    { amount: 1000n, at: start + DAY + 1, account },
  ];
  const none = {
    daily_window_start: 0n,
    daily_spend: 0n,
    thresholds_announced: [50],
    rate_window_start: 0n,
    rate_calls: 0,
  };

  fc.assert(
    fc.property(fc.shuffledSubarray(charges, { minLength: charges.length }), (order) => {
      expect(order.reduce((counters, charge) => afterCharge(counters, charge), none)).toMatchObject({
        daily_spend: 1100n,
        rate_calls: 2,
        thresholds_announced: [],
      });
    }),
    { seed: 20_261_220 },
  );
});
