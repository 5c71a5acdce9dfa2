import { sha256 } from '../../src/platform/sha256.js';
import { MAX_PROOF_BYTES, ZERO_HASH } from '../support/product/networks.js';
import { arbiter, DAY, Ledger, owner, payer, stranger } from './ledger.js';
import { proof, receiverOwner } from './scene.js';

const DISPUTE_SECONDS = 7 * DAY;
const ledger = new Ledger();
const { program } = ledger;

function openEscrow(overrides = {}) {
  const sender = ledger.createWallet({ balance: 100n });
  const receiver = ledger.createWallet({ balance: 0n, owner: receiverOwner });
  const created = sender.createEscrow(40n, receiver, {
    proofHash: sha256(proof),
    timeoutSeconds: 60,
    ...overrides,
  });
  const open = { agentId: sender.agentId, sequence: 1n, rentPayer: payer, receiverAgentId: receiver.agentId };
  return {
    sender,
    receiver,
    created,
    release: (authority, proof?) => ledger.send(program.releaseEscrow({ ...open, authority, proof })),
    dispute: (authority) => ledger.send(program.disputeEscrow({ ...open, authority })),
    resolve: (outcome, signer = arbiter) =>
      ledger.send(program.resolveEscrow({ ...open, arbiter: signer, outcome })),
    split: (amount, signer = arbiter) =>
      ledger.send(program.splitEscrow({ ...open, arbiter: signer, amount })),
    refund: () => ledger.send(program.refundEscrow(open), stranger),
  };
}

function expectEnded(
  { sender, receiver },
  outcome: string,
  gift = 0n,
  paid = outcome === 'settled' ? 40n : 0n,
) {
  expect(sender.entry(1n)).toMatchObject({
    kind: 'record',
    outcome,
    amountUsdc: paid,
    payee: receiver.address,
    settledAt: ledger.now(),
  });
  expect([sender.balance(), receiver.balance()]).toEqual([100n - paid + gift, paid]);
  expect(sender.state()).toMatchObject({ dailySpend: paid, totalVolume: paid });
  expect(ledger.data(sender.vault(1n))).toBeNull();
}

test('creation locks the amount and stores the terms', () => {
  const { sender, receiver, created } = openEscrow();
  expect(created.events()).toMatchObject([
    { name: 'EscrowCreated', amountUsdc: 40n, payee: receiver.address },
  ]);
  expect([sender.balance(), ledger.tokens(sender.vault(1n))]).toEqual([60n, 40n]);
  expect(sender.entry(1n)).toMatchObject({
    kind: 'escrow',
    receiverOwner,
    receiverTokenAccount: receiver.tokenAccount,
    arbiter,
    proofHash: sha256(proof),
    openedAt: ledger.now(),
    dailyWindowStart: ledger.now(),
    deadline: ledger.now() + 60,
    isDisputed: false,
  });
});

test('the sender can release until the last second, and a gift in the vault goes back to it', () => {
  const escrow = openEscrow();
  ledger.addTokens(escrow.sender.vault(1n), 7n);
  ledger.advance(59);
  expect(escrow.refund().error).toBe('EscrowNotExpired');
  expect(escrow.release(owner).events()).toMatchObject([{ name: 'PaymentSettled', amountUsdc: 40n }]);
  expectEnded(escrow, 'settled', 7n);
});

test('the receiver releases with the proof only, and nobody else does', () => {
  const escrow = openEscrow();
  expect(escrow.release(receiverOwner).error).toBe('Unauthorized');
  expect(escrow.release(stranger, proof).error).toBe('Unauthorized');
  expect(escrow.release(receiverOwner, Buffer.from('a guess')).error).toBe('InvalidProof');
  expect(escrow.release(owner, Buffer.from('a guess')).error).toBe('InvalidProof');
  expect(escrow.release(receiverOwner, proof).error).toBeNull();
  expectEnded(escrow, 'settled');
});

test('no proof releases an escrow that has no proof hash', () => {
  const escrow = openEscrow({ proofHash: null });
  for (const guess of [Buffer.alloc(0), ZERO_HASH])
    expect(escrow.release(receiverOwner, guess).error).toBe('InvalidProof');
});

test('the longest proof fits its transaction', () => {
  const longest = Buffer.alloc(MAX_PROOF_BYTES, 'p');
  const escrow = openEscrow({ proofHash: sha256(longest) });
  expect(() => escrow.release(receiverOwner, Buffer.alloc(MAX_PROOF_BYTES + 1))).toThrow('at most 512 bytes');
  expect(escrow.release(receiverOwner, longest).error).toBeNull();
});

test('from the deadline only a refund works; a stranger can send it, and the rent goes to the payer', () => {
  const escrow = openEscrow();
  const [record, vault] = [escrow.sender.record(1n), escrow.sender.vault(1n)];
  ledger.addTokens(vault, 7n);
  ledger.sendLamports(record, 123n);
  ledger.advance(60);
  const late = [escrow.release(owner), escrow.release(receiverOwner, proof), escrow.dispute(receiverOwner)];
  expect(late.map(({ error }) => error)).toEqual(Array(3).fill('EscrowExpired'));

  const total = ledger.lamports(payer) + ledger.lamports(record) + ledger.lamports(vault);
  expect(escrow.refund().events()).toMatchObject([{ name: 'PaymentRefunded', amountUsdc: 0n }]);
  expectEnded(escrow, 'refunded', 7n);
  expect(ledger.lamports(payer)).toBe(total - ledger.rent(record));
});

test.each([
  ['sender', owner, 'release', 'settled'],
  ['receiver', receiverOwner, 'refund', 'refunded'],
])('a dispute by the %s stops the clock until the arbiter decides', (_, party, decision, outcome) => {
  const escrow = openEscrow();
  expect(escrow.resolve(decision).error).toBe('EscrowNotDisputed');
  expect(escrow.dispute(arbiter).error).toBe('Unauthorized');
  expect(escrow.dispute(party).events()).toMatchObject([{ name: 'EscrowDisputed', sequence: 1n }]);
  expect(escrow.sender.entry(1n)).toMatchObject({
    isDisputed: true,
    deadline: ledger.now() + DISPUTE_SECONDS,
  });

  ledger.advance(DISPUTE_SECONDS - 1);
  expect(escrow.refund().error).toBe('EscrowNotExpired');
  expect(escrow.release(receiverOwner, proof).error).toBe('EscrowInDispute');
  expect(escrow.dispute(party).error).toBe('EscrowInDispute');
  expect(escrow.resolve(decision, party).error).toBe('Unauthorized');
  expect(escrow.resolve(decision).error).toBeNull();
  expectEnded(escrow, outcome);
});

test.each([1n, 39n])(
  'the arbiter can give the receiver %s of 40 in a dispute, once, and the rest returns with its budget',
  (part) => {
    const escrow = openEscrow();
    expect(escrow.split(part).error).toBe('EscrowNotDisputed');
    escrow.dispute(owner);
    expect(escrow.split(part, receiverOwner).error).toBe('Unauthorized');
    expect([0n, 40n, 41n].map((amount) => escrow.split(amount).error)).toEqual(Array(3).fill('InvalidSplit'));
    expect(escrow.split(part).events()).toMatchObject([{ name: 'PaymentSettled', amountUsdc: part }]);
    expect(escrow.split(part).error).toBe('AlreadyClosed');
    expectEnded(escrow, 'settled', 0n, part);
  },
);

test('a dispute left for seven days can only be refunded, by anyone', () => {
  const escrow = openEscrow();
  escrow.dispute(receiverOwner);
  ledger.advance(DISPUTE_SECONDS);
  expect([escrow.resolve('release').error, escrow.split(1n).error]).toEqual([
    'EscrowExpired',
    'EscrowExpired',
  ]);
  expect(escrow.refund().error).toBeNull();
  expectEnded(escrow, 'refunded');
});

test('a refund gives nothing back to a later window', () => {
  const escrow = openEscrow();
  ledger.advance(DAY);
  escrow.sender.settle(50n);
  expect(escrow.refund().error).toBeNull();
  expect(escrow.sender.state().dailySpend).toBe(50n);
});

test('an escrow ends once, and its sequence stays used', () => {
  const escrow = openEscrow();
  escrow.release(owner);
  const again = [escrow.release(owner), escrow.dispute(owner), escrow.resolve('refund'), escrow.refund()];
  expect(again.map(({ error }) => error)).toEqual(Array(4).fill('AlreadyClosed'));
  expect(escrow.sender.createEscrow(1n, escrow.receiver, { sequence: 1n }).error).toBe('SequenceAlreadyUsed');
  expectEnded(escrow, 'settled');
});

test('the sender cannot take an escrow back by closing it as a hold, nor a stranger refund a hold', () => {
  const { sender } = openEscrow();
  sender.openHold(1n);
  expect(sender.closeHold(1n).error).toBe('InvalidAccount');
  const refund = program.refundEscrow({ agentId: sender.agentId, sequence: 2n, rentPayer: payer });
  expect(ledger.send(refund, stranger).error).toBe('InvalidAccount');
});

test('an escrow is refused for the sender itself and for no time at all', () => {
  const wallet = ledger.createWallet();
  expect(wallet.createEscrow(1n, wallet).error).toBe('SelfPayment');
  expect(openEscrow({ timeoutSeconds: 0 }).created.error).toBe('InvalidTimeout');
});
