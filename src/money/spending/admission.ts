// What goes around every policy check: the books must not be behind the chain, in spends or in deposits.

import type { Failure } from '../../contracts/schemas/fields.js';
import type { NetworkName } from '../../contracts/schemas/network.js';
import type { Transaction } from '../../platform/db/database.js';
import { noticeDepositsOf } from '../deposits/notice.js';
import { requireQuietChain, standingOf } from '../restores/epoch.js';
import type { Services } from '../services.js';
import { aheadFailure, aheadReason, markAhead, readBeforeBooks, waitForReconcile } from '../wallets/ahead.js';
import { followGuard } from '../wallets/follow-guard.js';
import { availableIn, type WalletRow } from '../wallets/store.js';
import { chainTimeFor, lookAhead, unlessOnBase } from './current-books.js';
import { type Conditions, DUPLICATE_REQUEST, insufficientFunds, KEY_REVOKED } from './obstacles.js';
import type { SpendRow } from './store.js';

/** Undoes the check, which is made again once `mend` has run. */
class Behind extends Error {
  constructor(readonly mend: () => Promise<void>) {
    super('The books are behind the chain');
  }
}

export interface Admission {
  chainTime: number;
  /** Why nothing that was asked of the locked wallet is even checked. */
  stoppage(wallet: WalletRow, conditions: Conditions): Failure | undefined;
  shortage(wallet: WalletRow, spend: SpendRow): Failure | undefined;
}

/** Runs `check` in a transaction, and again if it finds the books behind. `asked` is the spend, or the first of a batch. */
export async function withCurrentBooks<Result>(
  services: Services,
  asked: SpendRow,
  check: (tx: Transaction, admission: Admission) => Promise<Result>,
): Promise<Result> {
  const standing = await standingOf(services, asked.asked_at);
  if (standing === 'restored') {
    const reason = await lookAhead(services, asked);
    if (reason) throw waitForReconcile(reason);
    await requireQuietChain(services);
  }

  const lookedAt = new Set<NetworkName>();
  function shortage(wallet: WalletRow, { amount, network }: SpendRow): Failure | undefined {
    if (availableIn(wallet, network) >= amount) return undefined;
    if (lookedAt.has(network)) return insufficientFunds(wallet, amount, network);
    // Someone may have paid in a moment ago.
    throw new Behind(() => {
      lookedAt.add(network);
      return noticeDepositsOf(services, wallet, network);
    });
  }

  for (;;) {
    const [chainTime, onChain] = await Promise.all([
      chainTimeFor(services, asked),
      unlessOnBase(asked, readBeforeBooks(services, asked.wallet_id, standing !== 'fresh')),
    ]);
    function stoppage(wallet: WalletRow, { is_revoked, is_duplicate }: Conditions): Failure | undefined {
      // One that may have been paid before a restore must not be called failed.
      if (wallet.ahead_reason && standing === 'fresh') return aheadFailure(wallet.ahead_reason);
      if ((onChain?.account?.guard.version ?? 0) > wallet.guard_version)
        throw new Behind(() => followGuard(services, wallet));
      const reason = onChain ? aheadReason(wallet, onChain) : wallet.ahead_reason;
      if (!reason && is_duplicate) return DUPLICATE_REQUEST;
      if (!reason) return is_revoked ? KEY_REVOKED : undefined;
      throw new Behind(async () => {
        await markAhead(services, wallet.id, reason);
        if (standing !== 'fresh') throw waitForReconcile(reason);
      });
    }
    try {
      return await services.db.transaction((tx) => check(tx, { chainTime, stoppage, shortage }));
    } catch (error) {
      if (!(error instanceof Behind)) throw error;
      await error.mend();
    }
  }
}
