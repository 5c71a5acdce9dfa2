import { PublicKey } from '@solana/web3.js';
import { endpointHash, u64Bytes } from '../support/product/networks.js';
import { Ledger, START_TIME, seller, USDC } from './ledger.js';
import { fullPolicy, lastAllowed, withAccount } from './scene.js';

const ledger = new Ledger();
const { program } = ledger;
const details = { endpointHash: endpointHash('https://api.example/report?q=1'), protocol: 'mpp' };

describe('settle_payment', () => {
  test('moves exactly the amount, counts it, records it and announces it', () => {
    const wallet = ledger.createWallet({ balance: 5n * USDC });
    const before = ledger.tokens(ledger.sellerAccount);
    const result = wallet.settle(4_020_000n, { ...details, reference: 'pay_1' });

    const payment = {
      ...details,
      agentWallet: wallet.address,
      sequence: 1n,
      payee: seller,
      amountUsdc: 4_020_000n,
    };
    expect([wallet.balance(), ledger.tokens(ledger.sellerAccount) - before]).toEqual([980_000n, 4_020_000n]);
    expect(result.events()).toEqual([{ ...payment, name: 'PaymentSettled', timestamp: START_TIME }]);
    expect(wallet.entry(1n)).toEqual({
      ...payment,
      kind: 'record',
      settledAt: START_TIME,
      policyPassed: true,
      outcome: 'settled',
      parentPayment: null,
      reference: 'pay_1',
    });
    expect(wallet.state()).toMatchObject({
      dailySpend: 4_020_000n,
      totalPayments: 1n,
      totalVolume: 4_020_000n,
    });
  });

  test('sequences land in any order, and the wallet keeps the highest', () => {
    const wallet = ledger.createWallet();
    const highest = 2n ** 64n - 1n;
    for (const sequence of [256n, 0n, highest, 255n])
      expect(wallet.settle(1n, { sequence }).error).toBeNull();
    expect(wallet.state()).toMatchObject({ paymentSequence: highest, totalPayments: 4n });
  });

  test('a used sequence cannot be paid again at the address of another bump', () => {
    const wallet = ledger.createWallet();
    const payment = program.settlePayment(wallet.terms(1n));
    ledger.confirm(payment);
    const seeds = [Buffer.from('payment_record'), wallet.address.toBuffer(), u64Bytes(1n)];
    const addresses = Array.from({ length: 16 }, (_, bump) => bump).flatMap((bump) => {
      try {
        return [PublicKey.createProgramAddressSync([...seeds, Buffer.of(bump)], program.programId)];
      } catch {
        return [];
      }
    });
    expect(ledger.send(withAccount(payment, 3, { pubkey: addresses[0] })).error).toBe('InvalidAccount');
  });

  test("a parent may be another wallet's record, but nothing else", () => {
    const [first, second] = [ledger.createWallet(), ledger.createWallet()];
    first.settle(1n);
    first.openHold(1n);
    expect(second.settle(1n, { parent: first.record(1n) }).error).toBeNull();
    expect(second.entry(1n).parentPayment).toEqual(first.record(1n));
    for (const parent of [first.record(2n), first.record(3n), first.address, second.record(9n)]) {
      expect(second.settle(1n, { parent, sequence: 9n }).error).toBe('InvalidParent');
    }
  });

  test("refuses to pay the wallet's own token account or vault", () => {
    const wallet = ledger.createWallet();
    wallet.openHold(1n);
    for (const payeeTokenAccount of [wallet.tokenAccount, wallet.vault(1n)]) {
      expect(wallet.settle(1n, { payeeTokenAccount }).error).toBe('SelfPayment');
    }
  });

  test('takes a median of under 12,000 compute units with two full lists enforced', () => {
    const wallet = ledger.createWallet({ policy: fullPolicy });
    const units = Array.from(
      { length: 51 },
      () => ledger.confirm(program.settlePayment(wallet.terms(USDC, lastAllowed))).computeUnits,
    );
    expect(units.sort((a, b) => a - b)[25]).toBeLessThan(12_000);
  });
});

describe('record_policy_violation', () => {
  test('records and announces the attempt on a frozen wallet, and moves nothing', () => {
    const wallet = ledger.createWallet({ balance: USDC });
    wallet.freeze();
    const result = wallet.recordViolation(900n * USDC, details);

    const payment = {
      ...details,
      agentWallet: wallet.address,
      payee: PublicKey.default,
      amountUsdc: 900n * USDC,
    };
    expect(result.events()).toMatchObject([{ ...payment, name: 'PolicyViolationRecorded' }]);
    expect(wallet.entry(1n)).toMatchObject({
      ...payment,
      policyPassed: false,
      outcome: 'violation',
      settledAt: START_TIME,
    });
    expect(wallet.balance()).toBe(USDC);
    expect(wallet.state()).toMatchObject({
      totalPayments: 1n,
      totalVolume: 0n,
      dailySpend: 0n,
      rateCount: 0,
    });
  });
});
