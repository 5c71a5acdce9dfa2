import { decodeTokenAccount, TOKEN_PROGRAM_ID } from '../support/product/networks.js';
import { DAY, Ledger, payer, seller, spender, stranger } from './ledger.js';

const ledger = new Ledger();

function walletWithHold(overrides = {}) {
  const wallet = ledger.createWallet({ balance: 100n });
  return { wallet, opened: ledger.confirm(ledger.program.openHold(wallet.terms(40n, overrides))) };
}

test('opening charges the budget and approves the spender for exactly the amount', () => {
  const { wallet, opened } = walletWithHold();
  expect(opened.events()).toMatchObject([{ name: 'HoldOpened', amountUsdc: 40n, payee: seller }]);
  expect(wallet.entry(1n)).toMatchObject({
    kind: 'hold',
    amountUsdc: 40n,
    spender,
    rentPayer: payer,
    vault: wallet.vault(1n),
    openedAt: ledger.now(),
    dailyWindowStart: ledger.now(),
  });
  expect(decodeTokenAccount(ledger.data(wallet.vault(1n)))).toMatchObject({
    amount: 40n,
    delegate: spender,
    delegatedAmount: 40n,
  });
  expect(wallet.state()).toMatchObject({ dailySpend: 40n, totalPayments: 0n, totalVolume: 0n });
  ledger.addTokens(wallet.vault(1n), 1n);
  expect(wallet.spendHold(1n, 41n).logs.join()).toContain('custom program error: 0x1');
});

describe.each([0n, 7n])('with a gift of %d in the vault', (gift) => {
  test.each([
    [40n, 'settled', 'PaymentSettled', 1n],
    [15n, 'settled', 'PaymentSettled', 1n],
    [0n, 'refunded', 'PaymentRefunded', 0n],
  ])('a hold of which %d was taken closes as %s', (paid, outcome, name, totalPayments) => {
    const { wallet } = walletWithHold();
    ledger.addTokens(wallet.vault(1n), gift);
    if (paid) wallet.spendHold(1n, paid);
    ledger.advance(5);

    expect(wallet.closeHold(1n).events()).toMatchObject([{ name, amountUsdc: paid }]);
    expect(wallet.entry(1n)).toMatchObject({
      kind: 'record',
      outcome,
      amountUsdc: paid,
      payee: seller,
      policyPassed: true,
      settledAt: ledger.now(),
    });
    expect(wallet.balance()).toBe(100n - paid + gift);
    expect(wallet.state()).toMatchObject({
      dailySpend: paid,
      totalVolume: paid,
      totalPayments,
      rateCount: 1,
    });
  });
});

test("whoever pays for closing, all lamports but the record's rent go to the original payer", () => {
  const { wallet } = walletWithHold();
  const [record, vault] = [wallet.record(1n), wallet.vault(1n)];
  ledger.sendLamports(record, 123n);
  ledger.sendLamports(vault, 456n);
  const total = ledger.lamports(payer) + ledger.lamports(record) + ledger.lamports(vault);

  expect(wallet.closeHold(1n, stranger).error).toBeNull();
  expect(ledger.data(vault)).toBeNull();
  expect([ledger.lamports(record), ledger.lamports(payer)]).toEqual([
    ledger.rent(record),
    total - ledger.rent(record),
  ]);
});

test('the record keeps the parent and the longest reference', () => {
  const other = ledger.createWallet();
  other.settle(1n);
  const { wallet } = walletWithHold({ parent: other.record(1n), reference: 'r'.repeat(64), protocol: 'mpp' });
  wallet.closeHold(1n);
  expect(wallet.entry(1n)).toMatchObject({
    kind: 'record',
    parentPayment: other.record(1n),
    reference: 'r'.repeat(64),
    protocol: 'mpp',
  });
});

test('a refund gives nothing back to a later window', () => {
  const { wallet } = walletWithHold();
  ledger.advance(DAY);
  wallet.settle(50n);
  expect(wallet.closeHold(1n).error).toBeNull();
  expect([wallet.state().dailySpend, wallet.balance()]).toEqual([50n, 50n]);
});

test('holds of one wallet do not touch each other, and close while it is frozen', () => {
  const { wallet } = walletWithHold();
  wallet.openHold(25n);
  wallet.spendHold(2n, 25n);
  wallet.freeze();
  expect([wallet.closeHold(1n).error, wallet.closeHold(2n).error]).toEqual([null, null]);
  expect([wallet.entry(1n).amountUsdc, wallet.entry(2n).amountUsdc, wallet.balance()]).toEqual([
    0n,
    25n,
    75n,
  ]);
});

test('a closed hold cannot be spent, closed or opened again', () => {
  const { wallet } = walletWithHold();
  wallet.closeHold(1n);
  expect(wallet.spendHold(1n, 1n).error).not.toBeNull();
  expect(wallet.closeHold(1n).error).toBe('AlreadyClosed');
  expect(wallet.openHold(40n, { sequence: 1n }).error).toBe('SequenceAlreadyUsed');
});

test('a spender that revokes its allowance is recorded as paid, and the tokens still come back', () => {
  const { wallet } = walletWithHold();
  const keys = [
    { pubkey: wallet.vault(1n), isSigner: false, isWritable: true },
    { pubkey: spender, isSigner: true, isWritable: false },
  ];
  const REVOKE = 5;
  ledger.confirm({ programId: TOKEN_PROGRAM_ID, keys, data: Buffer.of(REVOKE) });
  wallet.closeHold(1n);
  expect([wallet.entry(1n).amountUsdc, wallet.balance()]).toEqual([40n, 100n]);
});
