import fc from 'fast-check';
import { associatedTokenAddress, idl } from '../support/product/networks.js';
import { CompactWallet } from './compact.js';
import {
  arbiter,
  DAY,
  domains,
  keyOf,
  Ledger,
  owner,
  payer,
  seller,
  stranger,
  USDC,
  usdcMint,
} from './ledger.js';

const chain = new Ledger();
const { program } = chain;
const guardian = keyOf('guardian');
const CAP = 10n * USDC;

function guarded(dailyCap = CAP) {
  const wallet = chain.createWallet();
  const keys = { ...wallet.keys, guardian };
  chain.confirm([program.proposeGuardian(keys), program.setGuard({ ...keys, dailyCap })]);
  return { wallet, keys, compact: new CompactWallet(chain, wallet) };
}

describe('holding the owner key', () => {
  const accomplice = chain.createWallet();
  const staged = { allowedDomainHashes: [], blockedDomainHashes: domains('blocked', 30) };

  /** Every instruction, with what a thief who has every key but the guardian's would give it. */
  function movesOn({ wallet, compact }, amount: bigint, sequence: bigint, version: bigint) {
    const thief = { ...wallet.keys, guardian: sequence % 2n ? owner : stranger };
    const open = {
      ...wallet.keys,
      sequence,
      rentPayer: payer,
      receiverAgentId: accomplice.agentId,
      authority: owner,
      arbiter,
    };
    const withdrawal = {
      ...wallet.keys,
      amount,
      destinationTokenAccount: chain.sellerAccount,
      payee: seller,
    };
    const policy = (terms) => program.policyTransactions({ ...wallet.keys, version, policy: terms });
    return {
      register_agent: () => [program.registerAgent(wallet.keys)],
      set_spend_policy: () => policy({ highValueThreshold: 2n ** 63n }).flat(),
      stage_policy_domains: () => policy(staged)[0],
      commit_spend_policy: () => policy(staged).at(-1),
      settle_payment: () => [program.settlePayment(wallet.terms(amount))],
      settle_payment_to: () => [program.settlePaymentTo(wallet.terms(amount))],
      record_policy_violation: () => [program.recordPolicyViolation(wallet.terms(amount))],
      deactivate_agent: () => [
        program.deactivateAgent({ ...wallet.keys, version }),
        program.reactivateAgent({ ...wallet.keys, version: version + 1n }),
      ],
      reactivate_agent: () => [program.reactivateAgent({ ...wallet.keys, version })],
      withdraw: () => [program.withdraw(withdrawal)],
      withdraw_to: () => [program.withdrawTo(withdrawal)],
      open_hold: () => [program.openHold(wallet.terms(amount))],
      close_hold: () => [program.closeHold(open)],
      create_escrow: () => [
        program.createEscrow({ ...wallet.terms(amount), receiverAgentId: accomplice.agentId }),
      ],
      release_escrow: () => [program.releaseEscrow(open)],
      dispute_escrow: () => [program.disputeEscrow(open)],
      resolve_escrow: () => [program.resolveEscrow({ ...open, outcome: amount % 2n ? 'release' : 'refund' })],
      split_escrow: () => [program.splitEscrow({ ...open, amount: amount / 2n })],
      refund_escrow: () => [program.refundEscrow(open)],
      open_ledger: () => [program.openLedger({ ...compact.keys, floatLimit: 1000n * USDC })],
      set_float_limit: () => [program.setFloatLimit({ ...compact.keys, floatLimit: 1000n * USDC })],
      append_batch: () => [
        program.appendBatch(
          compact.batch({
            reported: amount,
            transfers: [amount / 2n + 1n, amount / 2n + 1n].map((part) => ({ payee: seller, amount: part })),
          }),
        ),
      ],
      draw_float: () => [program.drawFloat({ ...compact.keys, amount })],
      return_float: () => [program.returnFloat({ ...compact.keys, amount })],
      propose_guardian: () => [program.proposeGuardian({ ...wallet.keys, guardian: stranger })],
      set_guard: () => [program.setGuard({ ...thief, dailyCap: 1000n * USDC, newGuardian: stranger })],
      lift_guard: () => [program.liftGuard(thief)],
      set_guard_freeze: () => [program.setGuardFreeze({ ...thief, isFrozen: false })],
      recover_funds: () => [program.recoverFunds({ ...thief, payee: seller })],
      replace_owner: () => [program.replaceOwner({ ...thief, newOwner: seller })],
    };
  }
  const names = idl.instructions.map(({ name }) => name);

  test('the moves cover every instruction of the program', () => {
    const moves = movesOn(guarded(), 1n, 1n, 1n);

    expect(Object.keys(moves).sort()).toEqual(names.toSorted());
    for (const { name, discriminator } of idl.instructions)
      expect([
        name,
        moves[name]().some(({ data }) => data.subarray(0, 8).equals(Buffer.from(discriminator))),
      ]).toEqual([name, true]);
  });

  test('no sequence of them takes more than the cap out in a window, or changes the guard', () => {
    const step = fc.record({
      name: fc.constantFrom(...names),
      amount: fc.oneof(fc.bigInt(1n, 4n * USDC), fc.bigInt(CAP - 1n, CAP + 1n)),
      sequence: fc.bigInt(1n, 4n),
      wait: fc.oneof({ weight: 12, arbitrary: fc.constant(0) }, fc.constantFrom(3600, DAY - 1, DAY)),
    });
    const [movers, refusals] = [new Set(), new Set()];

    fc.assert(
      fc.property(fc.array(step, { minLength: 60, maxLength: 60 }), (steps) => {
        const scene = guarded();
        scene.compact.open(1000n * USDC);
        const window = { end: 0, out: 0n };
        for (const [index, { name, amount, sequence, wait }] of steps.entries()) {
          chain.advance(wait);
          const before = scene.wallet.balance();
          const { error } = chain.send(movesOn(scene, amount, sequence, BigInt(2 * index + 1))[name]());
          if (error === 'GuardCapExceeded') refusals.add(name);
          const out = before - scene.wallet.balance();
          if (out <= 0n) continue;
          movers.add(name);
          if (chain.now() >= window.end) Object.assign(window, { end: chain.now() + DAY, out: 0n });
          window.out += out;
          expect(window.out).toBeLessThanOrEqual(CAP);
        }
        expect(scene.wallet.state()).toMatchObject({
          owner,
          guard: { guardian, dailyCap: CAP, isSet: true, version: 1 },
        });
      }),
      { seed: 17, numRuns: 25 },
    );

    const spenders = [
      'append_batch',
      'create_escrow',
      'draw_float',
      'open_hold',
      'settle_payment',
      'settle_payment_to',
      'withdraw',
      'withdraw_to',
    ];
    expect([[...movers].sort(), [...refusals].sort()]).toEqual([spenders, spenders]);
  });

  test('a refund restores nothing of the cap, and a withdrawal cannot hide its wallet as read-only', () => {
    const { wallet } = guarded();
    const hidden = program.withdraw({
      ...wallet.keys,
      amount: 1n,
      destinationTokenAccount: chain.sellerAccount,
    });
    hidden.keys[1].isWritable = false;

    expect(chain.send(hidden).error).toBe('InvalidAccount');
    expect([wallet.openHold(CAP), wallet.closeHold(1n), wallet.settle(1n)].map(({ error }) => error)).toEqual(
      [null, null, 'GuardCapExceeded'],
    );
  });
});

test('a proposal binds nothing until the guardian signs, and only the proposed key can', () => {
  const wallet = chain.createWallet();
  const keys = { ...wallet.keys, guardian, dailyCap: 0n };
  const errorOf = (instruction) => chain.send(instruction).error;

  expect(errorOf(program.setGuard(keys))).toBe('Unauthorized');
  expect(errorOf(program.proposeGuardian({ ...keys, guardian: owner }))).toBe('GuardianIsOwner');
  chain.confirm(program.proposeGuardian({ ...keys, guardian: stranger }));
  expect([
    wallet.withdraw(USDC).error,
    errorOf(program.recoverFunds({ ...keys, guardian: stranger, payee: seller })),
  ]).toEqual([null, 'NotGuarded']);
  chain.confirm(program.proposeGuardian(keys));
  const unsigned = program.setGuard(keys);
  for (const key of unsigned.keys) key.isSigner = false;
  expect([errorOf(unsigned), errorOf(program.setGuard(keys)), wallet.withdraw(1n).error]).toEqual([
    'Unauthorized',
    null,
    'GuardCapExceeded',
  ]);
});

test("the guardian's freeze stops withdrawals too, and it can still recover, hand over, replace the owner and leave", () => {
  const { wallet, keys } = guarded();
  const [safe, successor] = [keyOf('safe'), keyOf('successor')];
  chain.createTokenAccount(safe);
  chain.confirm(program.setGuardFreeze({ ...keys, isFrozen: true }));

  expect([wallet.unfreeze().error, wallet.withdraw(1n).error, wallet.settle(1n).error]).toEqual([
    null,
    'GuardFrozen',
    'GuardFrozen',
  ]);
  chain.confirm(program.recoverFunds({ ...keys, payee: safe, maxAmount: 900n * USDC }));
  chain.confirm(program.setGuard({ ...keys, dailyCap: CAP, newGuardian: successor }));
  expect(chain.send(program.liftGuard(keys)).error).toBe('Unauthorized');
  chain.confirm(program.replaceOwner({ ...keys, guardian: successor, newOwner: safe }));
  chain.confirm(program.liftGuard({ ...keys, guardian: successor }));

  const destinationTokenAccount = associatedTokenAddress(safe, usdcMint);
  expect(wallet.withdraw(1n).error).toBe('Unauthorized');
  chain.confirm(program.withdraw({ ...keys, owner: safe, amount: 100n * USDC, destinationTokenAccount }));
  expect(chain.tokens(destinationTokenAccount)).toBe(1000n * USDC);
});
