import { PublicKey } from '@solana/web3.js';
import { createTokenAccountInstruction, decodeTokenAccount } from '../support/product/networks.js';
import { keyOf, Ledger, owner, payer, START_TIME, stranger, USDC, usdcMint } from './ledger.js';

const ledger = new Ledger();
const { program } = ledger;

describe('register_agent', () => {
  test('creates an active wallet with its own token account, and costs the owner nothing', () => {
    const wallet = ledger.createWallet({ balance: 0n });
    expect(wallet.state()).toMatchObject({
      agentId: wallet.agentId,
      owner,
      mint: usdcMint,
      usdcTokenAccount: wallet.tokenAccount,
      spendPolicy: program.addresses.policy(wallet.agentId),
      dailySpend: 0n,
      dailyWindowStart: 0,
      paymentSequence: 0n,
      totalPayments: 0n,
      totalVolume: 0n,
      statusVersion: 0n,
      isActive: true,
    });
    expect(decodeTokenAccount(ledger.data(wallet.tokenAccount))).toMatchObject({
      owner: wallet.address,
      mint: usdcMint,
    });
    expect(ledger.lamports(owner)).toBe(0n);
  });

  test.each(['a', 'b'.repeat(32), 'c'.repeat(33), 'd'.repeat(64), `${'e'.repeat(31)}ü`])(
    'the id %s can pay',
    (agentId) => {
      const wallet = ledger.createWallet({ agentId });
      expect(wallet.settle(USDC).error).toBeNull();
      expect(wallet.state().agentId).toBe(agentId);
    },
  );

  test('the address does not depend on where the id is split into seeds', () => {
    const seeds = ['agent_wallet', 'x'.repeat(20), 'y'.repeat(20)].map((seed) => Buffer.from(seed));
    const [expected] = PublicKey.findProgramAddressSync(seeds, program.programId);
    expect(ledger.createWallet({ agentId: 'x'.repeat(20) + 'y'.repeat(20) }).address).toEqual(expected);
  });

  test('a taken id stays with its first owner', () => {
    const wallet = ledger.createWallet();
    expect(ledger.send(program.registerAgent({ ...wallet.keys, owner: stranger })).error).toBe(
      'AgentAlreadyRegistered',
    );
    expect(wallet.state().owner).toEqual(owner);
  });

  test('works after a stranger sent lamports to the wallet and created and funded its token account', () => {
    const wallet = ledger.newWallet();
    ledger.sendLamports(wallet.address, 1_000_000n);
    ledger.confirm(
      createTokenAccountInstruction({ payer: stranger, owner: wallet.address, mint: usdcMint }),
      stranger,
    );
    ledger.addTokens(wallet.tokenAccount, USDC);
    expect(ledger.send(program.registerAgent(wallet.keys)).error).toBeNull();
    expect(wallet.settle(USDC).error).toBeNull();
  });

  test('the program works at any address', () => {
    const elsewhere = new Ledger(keyOf('another deployment'));
    const wallet = elsewhere.createWallet({ policy: { perCallLimit: 10n * USDC } });
    expect(wallet.settle(10n * USDC).events()).toMatchObject([{ name: 'PaymentSettled' }]);
    expect(wallet.settle(11n * USDC).error).toBe('PerPaymentLimitExceeded');
  });

  test('one key may be both owner and fee payer', () => {
    const wallet = ledger.createWallet({ owner: payer, policy: {} });
    expect([wallet.openHold(USDC).error, wallet.closeHold(1n).error]).toEqual([null, null]);
  });
});

describe('deactivate_agent and reactivate_agent', () => {
  test('stop and restart payments, and announce each change', () => {
    const wallet = ledger.createWallet();
    const event = { name: 'AgentStatusChanged', agentWallet: wallet.address, timestamp: START_TIME };
    expect(wallet.freeze().events()).toEqual([{ ...event, isActive: false, version: 1n }]);
    expect(wallet.settle(1n).error).toBe('AgentInactive');
    expect(wallet.unfreeze().events()).toEqual([{ ...event, isActive: true, version: 2n }]);
    expect(wallet.settle(1n).error).toBeNull();
  });

  test('a late or repeated change loses, also to one that left the status as it was', () => {
    const wallet = ledger.createWallet();
    wallet.freeze(1n);
    wallet.freeze(3n);
    expect([wallet.unfreeze(2n).error, wallet.unfreeze(3n).error]).toEqual(['StaleVersion', 'StaleVersion']);
    expect(wallet.state()).toMatchObject({ isActive: false, statusVersion: 3n });
  });
});

describe('withdraw', () => {
  test('empties a frozen wallet whatever its policy, and counts as no spend', () => {
    const wallet = ledger.createWallet({ balance: 50n * USDC, policy: { dailyBudget: 1n } });
    const treasury = ledger.createTokenAccount(owner);
    wallet.freeze();
    expect(wallet.withdraw(50n * USDC, treasury).error).toBeNull();
    expect([wallet.balance(), ledger.tokens(treasury)]).toEqual([0n, 50n * USDC]);
    expect(wallet.state()).toMatchObject({ dailySpend: 0n, totalPayments: 0n, totalVolume: 0n });
  });

  test('refuses nothing, too much, and the wallet itself', () => {
    const wallet = ledger.createWallet({ balance: USDC });
    expect(wallet.withdraw(0n).error).toBe('ZeroAmount');
    expect(wallet.withdraw(USDC + 1n).error).toBe('InsufficientFunds');
    expect(wallet.withdraw(1n, wallet.tokenAccount).error).toBe('SelfPayment');
  });
});
