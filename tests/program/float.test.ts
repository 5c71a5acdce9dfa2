import { createCompactWallet } from './compact.js';
import { DAY, Ledger, USDC } from './ledger.js';

const chain = new Ledger();
const MAX_U64 = 2n ** 64n - 1n;

describe('draw_float', () => {
  test('moves the amount to the float, is not charged and opens no window', () => {
    const compact = createCompactWallet(chain);
    const before = compact.wallet.state();
    compact.draw(USDC);

    expect([compact.wallet.balance(), compact.float()]).toEqual([999n * USDC, USDC]);
    expect([compact.state().outstanding, compact.wallet.state()]).toEqual([USDC, before]);
  });

  test('stops exactly at the limit until a spend is reported, however much has left the float', () => {
    const compact = createCompactWallet(chain, { floatLimit: 100n });
    expect([60n, 41n, MAX_U64, 40n].map((amount) => compact.draw(amount).error)).toEqual([
      null,
      'FloatExceeded',
      'FloatExceeded',
      null,
    ]);

    compact.spendFloat(100n);
    expect(compact.draw(1n).error).toBe('FloatExceeded');
    compact.report(30n);
    expect([compact.draw(31n).error, compact.draw(30n).error]).toEqual(['FloatExceeded', null]);
  });

  test("counts the open window's spend and what is outstanding against the budget", () => {
    const compact = createCompactWallet(chain, { policy: { dailyBudget: 100n } });
    compact.pay(50n);
    compact.draw(20n);
    expect([compact.draw(31n).error, compact.draw(30n).error]).toEqual(['DailyBudgetExceeded', null]);

    chain.advance(DAY - 1);
    expect(compact.draw(1n).error).toBe('DailyBudgetExceeded');
    chain.advance(1);
    expect([compact.draw(51n).error, compact.draw(50n).error]).toEqual(['DailyBudgetExceeded', null]);
  });

  test('refuses nothing, more than the wallet holds, a frozen wallet, and a float that was given away', () => {
    const compact = createCompactWallet(chain, { balance: 10n });
    expect([compact.draw(0n).error, compact.draw(11n).error]).toEqual(['ZeroAmount', 'InsufficientFunds']);
    compact.wallet.freeze();
    expect(compact.draw(1n).error).toBe('AgentInactive');
    compact.wallet.unfreeze();
    chain.givenAway(compact.keys.spender);
    expect(compact.draw(1n).error).toBe('PayeeMismatch');
  });
});

describe('return_float', () => {
  test('takes the float back to a frozen wallet, and makes room for another draw', () => {
    const compact = createCompactWallet(chain, { balance: 100n, floatLimit: 100n });
    compact.draw(100n);
    compact.wallet.freeze();

    expect(compact.giveBack(70n).error).toBeNull();
    expect([compact.wallet.balance(), compact.float(), compact.state().outstanding]).toEqual([70n, 30n, 30n]);
    compact.wallet.unfreeze();
    expect(compact.draw(70n).error).toBeNull();
  });

  test("returns a stranger's gift too, which earns no room beyond the limit", () => {
    const compact = createCompactWallet(chain, { balance: 100n, floatLimit: 10n });
    compact.draw(10n);
    chain.addTokens(compact.floatAccount, 50n);
    compact.giveBack(60n);

    expect([compact.wallet.balance(), compact.state().outstanding]).toEqual([150n, 0n]);
    expect(compact.draw(11n).error).toBe('FloatExceeded');
  });

  test('refuses nothing, and more than the float holds', () => {
    const compact = createCompactWallet(chain);
    compact.draw(10n);
    compact.spendFloat(1n);
    expect([0n, 10n].map((amount) => compact.giveBack(amount).error)).toEqual([
      'ZeroAmount',
      'InsufficientFunds',
    ]);
  });
});

describe('set_float_limit', () => {
  test('changes the limit alone; one below what is outstanding stops draws, and 0 allows none', () => {
    const compact = createCompactWallet(chain, { floatLimit: 10n });
    compact.draw(10n);
    const before = compact.state();
    compact.setFloatLimit(0n);

    expect(compact.state()).toEqual({ ...before, floatLimit: 0n });
    expect(compact.draw(1n).error).toBe('FloatExceeded');
    compact.setFloatLimit(11n);
    expect(compact.draw(1n).error).toBeNull();
  });

  test('cannot land twice beside a batch, nor can a draw', () => {
    const { program } = chain;
    const compact = createCompactWallet(chain);
    const transaction = [
      program.setFloatLimit({ ...compact.keys, floatLimit: 50n }),
      program.drawFloat({ ...compact.keys, amount: 5n }),
      program.appendBatch(compact.batch({ count: 0 })),
    ];
    chain.confirm(transaction);
    compact.setFloatLimit(20n);

    expect(chain.send(transaction).error).toBe('BatchOutOfOrder');
    expect(compact.state()).toMatchObject({ floatLimit: 20n, outstanding: 5n });
  });
});
