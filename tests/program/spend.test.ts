import { domainHash } from '../support/product/networks.js';
import { DAY, Ledger, USDC } from './ledger.js';

const ledger = new Ledger();
const receiver = ledger.createWallet();
const good = domainHash('good.example');
const bad = domainHash('bad.example');
const enforced = (policy) => ledger.createWallet({ policy: { highValueThreshold: 0n, ...policy } });

const SPENDS = {
  settle_payment: (wallet, amount, overrides = {}) => wallet.settle(amount, overrides).error,
  open_hold: (wallet, amount, overrides = {}) => wallet.openHold(amount, overrides).error,
  create_escrow: (wallet, amount, overrides = {}) => wallet.createEscrow(amount, receiver, overrides).error,
};

describe.each(Object.entries(SPENDS))('%s', (_, spend) => {
  test('reports the first rule broken, and a refusal changes nothing', () => {
    const wallet = enforced({
      blockedDomainHashes: [bad],
      allowedDomainHashes: [good],
      perCallLimit: 10n,
      dailyBudget: 15n,
      rateLimitCalls: 1,
      rateLimitWindowSecs: 60,
    });
    expect(spend(wallet, 10n, { domainHash: good })).toBeNull();
    const before = [wallet.state(), wallet.balance()];

    expect(spend(wallet, 11n, { domainHash: bad })).toBe('BlockedDomain');
    expect(spend(wallet, 11n, { domainHash: domainHash('other.example') })).toBe('DomainNotAllowed');
    expect(spend(wallet, 11n, { domainHash: domainHash(null) })).toBe('DomainNotAllowed');
    expect(spend(wallet, 11n, { domainHash: good })).toBe('PerPaymentLimitExceeded');
    expect(spend(wallet, 6n, { domainHash: good })).toBe('DailyBudgetExceeded');
    expect(spend(wallet, 5n, { domainHash: good })).toBe('RateLimitExceeded');
    expect([wallet.state(), wallet.balance()]).toEqual(before);
    expect(wallet.entry(2n)).toBeNull();
  });

  test('a domain on both lists is blocked, and one that differs in its last bit is not', () => {
    const nearly = bad.map((byte, index) => (index === 31 ? byte ^ 1 : byte));
    const wallet = enforced({ allowedDomainHashes: [bad, nearly], blockedDomainHashes: [bad] });
    expect(spend(wallet, 1n, { domainHash: bad })).toBe('BlockedDomain');
    expect(spend(wallet, 1n, { domainHash: nearly })).toBeNull();
  });

  test('checks a used sequence, then the status, then the amount, and funds last', () => {
    const wallet = ledger.createWallet({ balance: 5n, policy: { highValueThreshold: 0n, perCallLimit: 8n } });
    spend(wallet, 1n);
    wallet.freeze();
    expect(spend(wallet, 0n, { sequence: 1n })).toBe('SequenceAlreadyUsed');
    expect(spend(wallet, 0n)).toBe('AgentInactive');
    wallet.unfreeze();
    expect(spend(wallet, 0n)).toBe('ZeroAmount');
    expect(spend(wallet, 9n)).toBe('PerPaymentLimitExceeded');
    expect(spend(wallet, 5n)).toBe('InsufficientFunds');
    expect(spend(wallet, 4n)).toBeNull();
  });

  test('enforces from the threshold up', () => {
    const wallet = ledger.createWallet({ policy: { blockedDomainHashes: [bad] } });
    expect(spend(wallet, 10n * USDC - 1n, { domainHash: bad })).toBeNull();
    expect(spend(wallet, 10n * USDC, { domainHash: bad })).toBe('BlockedDomain');
  });

  test('amounts under the threshold count toward the budget and the rate', () => {
    const budgeted = enforced({ highValueThreshold: 10n, dailyBudget: 15n });
    expect([9n, 9n, 10n].map((amount) => spend(budgeted, amount))).toEqual([
      null,
      null,
      'DailyBudgetExceeded',
    ]);
    const paced = enforced({ highValueThreshold: 10n, rateLimitCalls: 1, rateLimitWindowSecs: 60 });
    expect([9n, 9n, 10n].map((amount) => spend(paced, amount))).toEqual([null, null, 'RateLimitExceeded']);
  });

  test('a daily window lasts 24 hours from the first spend after the last one ended', () => {
    const wallet = enforced({ dailyBudget: 10n });
    expect([spend(wallet, 4n), spend(wallet, 6n)]).toEqual([null, null]);
    ledger.advance(DAY - 1);
    expect(spend(wallet, 1n)).toBe('DailyBudgetExceeded');
    ledger.advance(1);
    expect(spend(wallet, 10n)).toBeNull();
    ledger.advance(DAY + 500);
    expect(spend(wallet, 3n)).toBeNull();
    expect(wallet.state()).toMatchObject({ dailySpend: 3n, dailyWindowStart: ledger.now() });
  });

  test('a rate window follows the same rule', () => {
    const wallet = enforced({ rateLimitCalls: 2, rateLimitWindowSecs: 60 });
    spend(wallet, 1n);
    ledger.advance(59);
    expect([spend(wallet, 1n), spend(wallet, 1n)]).toEqual([null, 'RateLimitExceeded']);
    ledger.advance(1);
    expect(spend(wallet, 1n)).toBeNull();
    expect(wallet.state()).toMatchObject({ rateCount: 1, rateWindowStart: ledger.now() });
  });

  test('a new policy keeps what was spent under the old one', () => {
    const wallet = ledger.createWallet();
    spend(wallet, 8n);
    wallet.setPolicy({ highValueThreshold: 0n, dailyBudget: 10n });
    expect([spend(wallet, 3n), spend(wallet, 2n)]).toEqual(['DailyBudgetExceeded', null]);
  });

  test('works after a stranger sent lamports to the record and the vault', () => {
    const wallet = ledger.createWallet();
    ledger.sendLamports(wallet.record(1n), 1_000_000n);
    ledger.sendLamports(wallet.vault(1n), 10n ** 9n);
    expect(wallet.entry(1n)).toBeNull();
    expect(spend(wallet, 7n)).toBeNull();
    expect(wallet.entry(1n).amountUsdc).toBe(7n);
  });
});

const TAKERS = {
  ...SPENDS,
  record_policy_violation: (wallet, amount, overrides) => wallet.recordViolation(amount, overrides).error,
};

test.each(Object.entries(TAKERS))('a sequence taken by %s is refused to all four instructions', (_, take) => {
  const wallet = ledger.createWallet();
  expect(take(wallet, 1n, { sequence: 7n })).toBeNull();
  const errors = Object.values(TAKERS).map((again) => again(wallet, 1n, { sequence: 7n }));
  expect(errors).toEqual(Array(4).fill('SequenceAlreadyUsed'));
  expect(wallet.state().paymentSequence).toBe(7n);
});
