import { readdirSync, readFileSync } from 'node:fs';
import { PublicKey } from '@solana/web3.js';
import { batchLeaf, commitmentOf, nodeHash } from '../../src/contracts/ledger.js';
import { packagePath } from '../../src/platform/package-path.js';
import { decodePolicyDraft } from '../support/product/networks.js';
import { CompactWallet } from './compact.js';
import { arbiter, Ledger, owner, payer, START_TIME, seller, spender, USDC } from './ledger.js';
import { fullPolicy, lastAllowed, proof, receiverOwner } from './scene.js';

// `1.0` has the bytes that release 1.0 wrote for `createScene`, and `revision-3` a ledger of three batches. Accounts
// like them stay on the chain for ever, so the files are never regenerated: a new layout gets a folder of its own.
function restore(name = '1.0') {
  const folder = ['tests', 'fixtures', 'accounts', name];
  const ledger = new Ledger();
  for (const file of readdirSync(packagePath(...folder))) {
    const account = JSON.parse(readFileSync(packagePath(...folder, file), 'utf8'));
    ledger.setAccount(
      new PublicKey(account.address),
      new PublicKey(account.owner),
      Buffer.from(account.data, 'base64'),
    );
  }
  const wallet = ledger.newWallet({ agentId: 'wal_00000000000000000000000001' });
  const receiver = ledger.newWallet({ agentId: 'wal_00000000000000000000000002' });
  return { ledger, wallet, receiver };
}

test('the accounts of release 1.0 still decode', () => {
  const { ledger, wallet, receiver } = restore();
  expect(wallet.state()).toMatchObject({
    agentId: wallet.agentId,
    owner,
    dailySpend: 5n * USDC,
    dailyWindowStart: START_TIME,
    rateCount: 5,
    paymentSequence: 5n,
    totalPayments: 1n,
    totalVolume: USDC,
    isActive: true,
  });
  expect(wallet.policy()).toMatchObject({ ...fullPolicy, version: 1n });
  expect(decodePolicyDraft(ledger.data(ledger.program.addresses.policyDraft(wallet.agentId)))).toMatchObject({
    version: 2n,
    domainHashes: [...fullPolicy.allowedDomainHashes, ...fullPolicy.blockedDomainHashes],
  });
  expect([1n, 2n, 3n, 4n].map((sequence) => wallet.entry(sequence))).toMatchObject([
    {
      kind: 'record',
      outcome: 'settled',
      payee: seller,
      amountUsdc: USDC,
      reference: 'pay_00000000000000000000000001',
    },
    { kind: 'hold', spender, rentPayer: payer, parentPayment: wallet.record(1n) },
    { kind: 'escrow', payee: receiver.address, arbiter, deadline: START_TIME + 3600, isDisputed: false },
    { kind: 'escrow', isDisputed: true },
  ]);
});

test('the program still operates on the accounts of release 1.0', () => {
  const { ledger, wallet, receiver } = restore();
  const { program } = ledger;
  const open = { agentId: wallet.agentId, rentPayer: payer, receiverAgentId: receiver.agentId };

  expect(wallet.settle(USDC, lastAllowed).error).toBe('SequenceAlreadyUsed');
  expect(wallet.settle(51n * USDC, { ...lastAllowed, sequence: 6n }).error).toBe('PerPaymentLimitExceeded');
  expect(wallet.settle(USDC, { ...lastAllowed, sequence: 6n, parent: wallet.record(1n) }).error).toBeNull();
  expect([wallet.spendHold(2n, USDC).error, wallet.closeHold(2n).error]).toEqual([null, null]);
  ledger.confirm(program.releaseEscrow({ ...open, sequence: 3n, authority: receiverOwner, proof }));
  ledger.confirm(program.resolveEscrow({ ...open, sequence: 4n, arbiter, outcome: 'refund' }));
  ledger.confirm(
    program
      .policyTransactions({ ...wallet.keys, version: 2n, policy: fullPolicy })
      .flat()
      .at(-1),
  );

  expect(wallet.policy().version).toBe(2n);
  expect(wallet.state()).toMatchObject({ dailySpend: 5n * USDC, totalVolume: 4n * USDC });
  expect([wallet.balance(), receiver.balance()]).toEqual([995n * USDC, 1001n * USDC]);
});

test('a wallet of release 1.0 opens a ledger, whose batches share its daily window', () => {
  const { ledger, wallet } = restore();
  const compact = new CompactWallet(ledger, wallet);

  expect([compact.open(USDC).error, compact.pay(USDC).error]).toEqual([null, null]);
  expect(wallet.state()).toMatchObject({ dailySpend: 6n * USDC, dailyWindowStart: START_TIME });
});

test('a ledger of revision 3 still decodes, takes the next batch and returns its float', () => {
  const { ledger, wallet } = restore('revision-3');
  const compact = new CompactWallet(ledger, wallet);
  const { peaks, ...before } = compact.state();
  expect(before).toEqual({
    agentWallet: wallet.address,
    spender: compact.keys.spender,
    floatAccount: compact.floatAccount,
    floatLimit: 5n * USDC,
    outstanding: 3n * USDC - 2000n,
    batchCount: 3n,
    entryCount: 4n,
    totalPaid: USDC + 3n,
    totalReported: 2000n,
    appendedAt: START_TIME,
    commitment: commitmentOf(3n, [peaks[1], peaks[0]]),
  });

  const header = { number: 3n, firstIndex: 4n, count: 1, paid: 7n, reported: 0n };
  const leaf = batchLeaf(header, compact.batch().entriesRoot);
  expect([compact.pay(7n).error, compact.giveBack(before.outstanding).error]).toEqual([null, null]);
  expect(compact.state()).toMatchObject({
    outstanding: 0n,
    commitment: commitmentOf(4n, [nodeHash(peaks[1], nodeHash(peaks[0], leaf))]),
  });
});
