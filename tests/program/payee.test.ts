import { keyOf, Ledger, seller, stranger, USDC } from './ledger.js';

const ledger = new Ledger();
const { program } = ledger;

describe('settle_payment_to', () => {
  test('pays, records and announces as settle_payment does', () => {
    const [checked, released] = [ledger.createWallet(), ledger.createWallet()];
    const result = ledger.confirm(program.settlePaymentTo(checked.terms(USDC)));
    const [event] = released.settle(USDC).events();

    expect(result.events()).toEqual([{ ...event, agentWallet: checked.address, payee: seller }]);
    expect(checked.entry(1n)).toEqual({ ...released.entry(1n), agentWallet: checked.address });
    expect([checked.balance(), checked.state().dailySpend]).toEqual([999n * USDC, USDC]);
  });

  test('enforces the policy', () => {
    const wallet = ledger.createWallet({ policy: { highValueThreshold: 0n, perCallLimit: 1n } });
    expect(ledger.send(program.settlePaymentTo(wallet.terms(2n))).error).toBe('PerPaymentLimitExceeded');
  });

  test('refuses an account that was given away, which settle_payment pays to its new owner', () => {
    const wallet = ledger.createWallet();
    const payee = keyOf('paid and gave away');
    const terms = wallet.terms(USDC, { payee, payeeTokenAccount: ledger.givenAway(payee) });

    expect(ledger.send(program.settlePaymentTo(terms)).error).toBe('PayeeMismatch');
    expect([wallet.entry(1n), ledger.tokens(terms.payeeTokenAccount)]).toEqual([null, 0n]);

    ledger.confirm(program.settlePayment(terms));
    expect([wallet.entry(1n).payee, ledger.tokens(terms.payeeTokenAccount)]).toEqual([stranger, USDC]);
  });
});

describe('withdraw_to', () => {
  test('moves the amount to the payee, also from a frozen wallet', () => {
    const wallet = ledger.createWallet();
    const payee = keyOf('treasury');
    const destinationTokenAccount = ledger.createTokenAccount(payee);
    wallet.freeze();

    ledger.confirm(program.withdrawTo({ ...wallet.keys, amount: USDC, destinationTokenAccount, payee }));
    expect([wallet.balance(), ledger.tokens(destinationTokenAccount)]).toEqual([999n * USDC, USDC]);
  });

  test('refuses an account that was given away, which withdraw pays', () => {
    const payee = keyOf('withdrew and gave away');
    const destinationTokenAccount = ledger.givenAway(payee);
    const withdrawal = { ...ledger.createWallet().keys, amount: USDC, destinationTokenAccount, payee };

    expect(ledger.send(program.withdrawTo(withdrawal)).error).toBe('PayeeMismatch');
    ledger.confirm(program.withdraw(withdrawal));
    expect(ledger.tokens(destinationTokenAccount)).toBe(USDC);
  });
});
