import type { TransactionInstruction } from '@solana/web3.js';
import { sha256 } from '../../src/platform/sha256.js';
import type { InstructionName } from '../support/product/networks.js';
import { CompactWallet, toSeller } from './compact.js';
import { arbiter, domains, keyOf, type Ledger, payer, seller, USDC } from './ledger.js';

export const receiverOwner = keyOf('receiver owner');
export const proof = Buffer.from('the report is delivered');
export const fullPolicy = {
  dailyBudget: 500n * USDC,
  perCallLimit: 50n * USDC,
  rateLimitCalls: 1000,
  rateLimitWindowSecs: 60,
  highValueThreshold: 0n,
  allowedDomainHashes: domains('allowed', 32),
  blockedDomainHashes: domains('blocked', 32),
};
export const lastAllowed = { domainHash: fullPolicy.allowedDomainHashes[31] };

/**
 * A wallet with an account of every kind, and one instruction of every kind that would succeed on it now
 * (`refund_escrow` after one second). Its sequences: 1 record, 2 hold, 3 escrow, 4 disputed, 5 expiring.
 */
export function createScene(ledger: Ledger, owner = keyOf('owner')) {
  const { program } = ledger;
  const wallet = ledger.createWallet({ owner, policy: fullPolicy });
  const receiver = ledger.createWallet({ owner: receiverOwner });
  const open = (sequence: bigint) => ({
    ...wallet.keys,
    sequence,
    rentPayer: payer,
    receiverAgentId: receiver.agentId,
  });
  const terms = (extra = {}) => ({
    ...wallet.terms(USDC, { ...lastAllowed, ...extra }),
    receiverAgentId: receiver.agentId,
  });

  ledger.confirm(program.settlePayment(terms()));
  const parent = wallet.record(1n);
  ledger.confirm(program.openHold(terms({ parent })));
  ledger.confirm(program.createEscrow(terms({ proofHash: sha256(proof) })));
  ledger.confirm(program.createEscrow(terms()));
  ledger.confirm(program.disputeEscrow({ ...open(4n), authority: owner }));
  ledger.confirm(program.createEscrow(terms({ timeoutSeconds: 1 })));
  const change = { ...wallet.keys, version: 2n };
  const staged = program.policyTransactions({ ...change, policy: fullPolicy }).flat();
  for (const stage of staged.slice(0, -1)) ledger.confirm(stage);

  // Sent, not confirmed: a program before revision 3 refuses these two.
  const compact = new CompactWallet(ledger, wallet);
  compact.open(5n * USDC);
  compact.draw(USDC);

  const guardian = keyOf(`guardian of ${owner}`);
  const guardedWallet = ledger.createWallet({ owner });
  const guarded = { ...guardedWallet.keys, guardian };
  // Likewise before revision 4.
  ledger.send([program.proposeGuardian(guarded), program.setGuard({ ...guarded, dailyCap: USDC })]);

  const instructions: Record<InstructionName, TransactionInstruction> = {
    register_agent: program.registerAgent(ledger.newWallet({ owner }).keys),
    set_spend_policy: program.policyTransactions({ ...change, policy: {} })[0][0],
    stage_policy_domains: staged.at(-2),
    commit_spend_policy: staged.at(-1),
    settle_payment: program.settlePayment(terms({ parent })),
    record_policy_violation: program.recordPolicyViolation(terms({ parent })),
    deactivate_agent: program.deactivateAgent(change),
    reactivate_agent: program.reactivateAgent(change),
    withdraw: program.withdraw({
      ...wallet.keys,
      amount: USDC,
      destinationTokenAccount: ledger.sellerAccount,
    }),
    open_hold: program.openHold(terms({ parent })),
    close_hold: program.closeHold(open(2n)),
    create_escrow: program.createEscrow(terms({ parent })),
    release_escrow: program.releaseEscrow({ ...open(3n), authority: receiverOwner, proof }),
    dispute_escrow: program.disputeEscrow({ ...open(3n), authority: receiverOwner }),
    resolve_escrow: program.resolveEscrow({ ...open(4n), arbiter, outcome: 'release' }),
    refund_escrow: program.refundEscrow(open(5n)),
    settle_payment_to: program.settlePaymentTo(terms({ parent })),
    withdraw_to: program.withdrawTo({
      ...wallet.keys,
      amount: USDC,
      destinationTokenAccount: ledger.sellerAccount,
      payee: seller,
    }),
    open_ledger: program.openLedger({ ...compact.keys, ...receiver.keys, floatLimit: USDC }),
    set_float_limit: program.setFloatLimit({ ...compact.keys, floatLimit: USDC }),
    append_batch: program.appendBatch(compact.batch({ transfers: toSeller(USDC), reported: 1n })),
    draw_float: program.drawFloat({ ...compact.keys, amount: USDC }),
    return_float: program.returnFloat({ ...compact.keys, amount: USDC }),
    propose_guardian: program.proposeGuardian({ ...wallet.keys, guardian }),
    set_guard: program.setGuard({ ...guarded, dailyCap: 2n * USDC, newGuardian: arbiter }),
    lift_guard: program.liftGuard(guarded),
    set_guard_freeze: program.setGuardFreeze({ ...guarded, isFrozen: true }),
    recover_funds: program.recoverFunds({ ...guarded, payee: seller }),
    replace_owner: program.replaceOwner({ ...guarded, newOwner: receiverOwner }),
    split_escrow: program.splitEscrow({ ...open(4n), arbiter, amount: 1n }),
  };
  return { wallet, guardedWallet, guarded, compact, receiver, open, terms, instructions };
}

/** A copy of an instruction with some of its parts replaced. */
export function altered(instruction: TransactionInstruction, parts: object): TransactionInstruction {
  return { ...instruction, ...parts };
}

export function withAccount(instruction: TransactionInstruction, index: number, meta: object) {
  return altered(instruction, {
    keys: instruction.keys.with(index, { ...instruction.keys[index], ...meta }),
  });
}
