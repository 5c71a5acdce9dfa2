import {
  coder,
  createProgram,
  idl,
  type ProgramErrorName,
  programError,
} from '../support/product/networks.js';
import { arbiter, keyOf, Ledger, owner, stranger, USDC } from './ledger.js';
import { altered, createScene, fullPolicy, lastAllowed, withAccount } from './scene.js';

const ledger = new Ledger();
const { program } = ledger;

function withArgs(instruction, args) {
  const { name, data } = coder.instruction.decode(instruction.data);
  return altered(instruction, { data: coder.instruction.encode(name, { ...data, ...args }) });
}

function underPolicy(policy, amount: bigint) {
  const wallet = ledger.createWallet({ policy: { highValueThreshold: 0n, ...policy } });
  wallet.settle(1n);
  return program.settlePayment(wallet.terms(amount));
}

// Some faults of the BPF target show only when a line runs, so every error has to be provoked.
const PROVOCATIONS: Record<ProgramErrorName, (scene) => unknown> = {
  SequenceAlreadyUsed: ({ terms }) => program.settlePayment(terms({ sequence: 1n })),
  AgentInactive: ({ instructions }) => [instructions.deactivate_agent, instructions.settle_payment],
  ZeroAmount: ({ terms }) => program.settlePayment(terms({ amount: 0n })),
  BlockedDomain: ({ terms }) =>
    program.settlePayment(terms({ domainHash: fullPolicy.blockedDomainHashes[31] })),
  DomainNotAllowed: ({ wallet }) => program.settlePayment(wallet.terms(1n)),
  PerPaymentLimitExceeded: () => underPolicy({ perCallLimit: 1n }, 2n),
  DailyBudgetExceeded: () => underPolicy({ dailyBudget: 1n }, 1n),
  RateLimitExceeded: () => underPolicy({ rateLimitCalls: 1, rateLimitWindowSecs: 2 ** 32 - 1 }, 1n),
  InsufficientFunds: () => underPolicy({}, 1000n * USDC),
  Unauthorized: ({ terms }) => program.settlePayment(terms({ owner: stranger })),
  StaleVersion: ({ instructions }) => [instructions.deactivate_agent, instructions.reactivate_agent],
  AgentAlreadyRegistered: ({ wallet }) => program.registerAgent(wallet.keys),
  InvalidAgentId: ({ instructions }) => withArgs(instructions.register_agent, { agent_id: 'x'.repeat(65) }),
  ReferenceTooLong: ({ wallet }) =>
    program.settlePayment(wallet.terms(1n, { ...lastAllowed, reference: 'x'.repeat(65) })),
  TooManyDomains: ({ instructions }) =>
    withArgs(instructions.commit_spend_policy, { allowed_count: 33, blocked_count: 31 }),
  PolicyDraftMismatch: ({ instructions }) =>
    withArgs(instructions.commit_spend_policy, { blocked_count: 31 }),
  InvalidParent: ({ terms }) => program.settlePayment(terms({ parent: stranger })),
  SelfPayment: ({ terms, wallet }) => program.openHold(terms({ payee: wallet.address })),
  InvalidMint: () =>
    createProgram({ usdcMint: ledger.createMint(keyOf('nine decimals'), 9) }).registerAgent(
      ledger.newWallet().keys,
    ),
  InvalidAccount: () => program.deactivateAgent({ ...ledger.newWallet().keys, version: 1n }),
  InvalidProgram: ({ instructions }) => withAccount(instructions.withdraw, 4, { pubkey: stranger }),
  InvalidInstruction: ({ instructions }) => altered(instructions.withdraw, { data: Buffer.alloc(16) }),
  ArithmeticOverflow: () => underPolicy({}, 2n ** 64n - 1n),
  AlreadyClosed: ({ open }) => program.closeHold(open(1n)),
  InvalidTimeout: ({ terms }) => program.createEscrow(terms({ timeoutSeconds: 0 })),
  InvalidProof: ({ instructions }) =>
    withArgs(instructions.release_escrow, { proof: Buffer.from('a guess') }),
  EscrowExpired: ({ open }) => program.releaseEscrow({ ...open(5n), authority: owner }),
  EscrowNotExpired: ({ open }) => program.refundEscrow(open(3n)),
  EscrowInDispute: ({ open }) => program.releaseEscrow({ ...open(4n), authority: owner }),
  EscrowNotDisputed: ({ open }) => program.resolveEscrow({ ...open(3n), arbiter, outcome: 'refund' }),
  InvalidSplit: ({ open }) => program.splitEscrow({ ...open(4n), arbiter, amount: 0n }),
  PayeeMismatch: ({ terms }) => program.settlePaymentTo(terms({ payee: stranger })),
  LedgerAlreadyOpen: ({ compact }) => program.openLedger({ ...compact.keys, floatLimit: 1n }),
  BatchOutOfOrder: ({ instructions }) => [instructions.append_batch, instructions.append_batch],
  TooFewEntries: ({ instructions }) => withArgs(instructions.append_batch, { count: 0 }),
  FloatExceeded: ({ compact }) => program.drawFloat({ ...compact.keys, amount: 5n * USDC }),
  GuardCapExceeded: ({ guardedWallet }) => program.settlePayment(guardedWallet.terms(2n * USDC)),
  GuardFrozen: ({ instructions, guardedWallet }) => [
    instructions.set_guard_freeze,
    program.settlePayment(guardedWallet.terms(1n)),
  ],
  AlreadyGuarded: ({ guarded }) => program.proposeGuardian(guarded),
  NotGuarded: ({ guarded, wallet }) => program.liftGuard({ ...guarded, ...wallet.keys }),
  GuardianIsOwner: ({ wallet }) => program.proposeGuardian({ ...wallet.keys, guardian: owner }),
};

const scene = createScene(ledger);
ledger.advance(1);

test.each(idl.errors)('the program raises $name, and Anchor names it from the log', ({ name }) => {
  expect(ledger.send(PROVOCATIONS[name](scene)).error).toBe(name);
});

test('an empty agent id is refused', () => {
  expect(ledger.send(program.registerAgent(ledger.newWallet({ agentId: '' }).keys)).error).toBe(
    'InvalidAgentId',
  );
});

test("another program's error code has no name", () => {
  expect(programError(1)).toBeNull();
});
