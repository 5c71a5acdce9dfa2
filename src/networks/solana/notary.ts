import { PublicKey } from '@solana/web3.js';
import { conflict } from '../../platform/errors.js';
import { markOutOfSync } from '../../store/out-of-sync.js';
import { saveWallet } from '../../store/wallets.js';
import type { Notary } from '../notary.js';
import { followGuardian } from './guard/follow.js';
import { acceptanceOf, proposeGuardian } from './guard/propose.js';
import { followSpends, takesEntry } from './ledger/entries.js';
import { flushLedger } from './ledger/flush.js';
import { proofOf } from './ledger/proof.js';
import { scheduleFloat, scheduleFlush } from './ledger/schedule.js';
import { writeViolation } from './rails/records.js';
import type { Solana } from './solana.js';
import { chainIdOf } from './wallets/addresses.js';
import {
  compareAfterRestore,
  compareWithChain,
  forgottenDecision,
  hasRecord,
  noteRestore,
  observe,
} from './wallets/compare.js';
import { chainTermsOf, differingTerms } from './wallets/policy-terms.js';
import { syncWallet } from './wallets/sync.js';

export function solanaNotary(solana: Solana): Notary {
  const { db, chain } = solana;
  return {
    network: 'solana',
    now: (network) => (network === 'solana' ? chain.now() : chain.nowOrEstimate()),

    syncWallet: (walletId, signal) => syncWallet(solana, walletId, signal),
    isAffected: (before, after) => differingTerms(after, chainTermsOf(before)).length > 0,
    async requireLedgers() {
      if (await chain.supports('append_batch')) return;
      throw conflict(
        'program_outdated',
        'The deployed program has no compact ledger. The operator must run: purser program deploy',
      );
    },
    followLedger(tx, wallet) {
      if (wallet.ledger !== 'compact' && !wallet.ledger_address) return wallet;
      const ledger_address = chain.program.addresses.ledger(chainIdOf(wallet)).toBase58();
      return scheduleFlush(solana, tx, saveWallet(tx, wallet, { ledger_address }), 'now');
    },
    followStatus: (tx, wallet) => scheduleFloat(solana, tx, wallet),
    flush: (input, signal) => flushLedger(solana, input, signal),

    followGuardian: (wallet) => followGuardian(solana, wallet),
    async proposeGuardian(wallet, address, dailyCap, signal) {
      const guardian = new PublicKey(address);
      await proposeGuardian(solana, wallet, guardian, signal);
      return acceptanceOf(chain, wallet, guardian, dailyCap);
    },

    observe: (spend, afresh) => observe(solana, spend, afresh),
    checkSync: (spend) => compareWithChain(solana, spend),
    async checkDecision(spend) {
      const reason = await forgottenDecision(solana, spend);
      if (reason) await markOutOfSync(solana, spend.wallet_id, reason);
    },
    hasRecord: (spend) => hasRecord(solana, spend),
    noteRestore: () => noteRestore(solana),
    checkAfterRestore: (spend) => compareAfterRestore(solana, spend),

    violationVia: (wallet, spend) => (takesEntry(wallet, spend) ? 'batch' : undefined),
    recordViolation: (spend, signal) => writeViolation(solana, spend, signal),
    followSpends: (...given) => followSpends(solana, ...given),
    proofOf: (payment) => proofOf(db, payment),
  };
}
