// What goes around every policy check: the books must not be behind a chain, in spends or in deposits.

import type { Failure } from '../../../contracts/schemas/fields.js';
import type { NetworkName } from '../../../contracts/schemas/network.js';
import type { Transaction } from '../../../platform/db/database.js';
import { availableOn } from '../../../store/accounts.js';
import { markOutOfSync, outOfSyncFailure, waitForReconcile } from '../../../store/out-of-sync.js';
import { ageOf } from '../../../store/restores.js';
import type { SpendRow } from '../../../store/spends.js';
import { readWallet, type WalletRow } from '../../../store/wallets.js';
import { insufficientFunds } from '../../policy/obstacles.js';
import type { Services } from '../../services.js';

/** Undoes the check, which is made again once `catchUp` has run. */
class Behind extends Error {
  constructor(readonly catchUp: () => Promise<void>) {
    super('The books are behind the chain');
  }
}

export interface CurrentBooks {
  /** By which the policy's windows run. */
  now: number;
  /** Why the locked wallet spends nothing, if it is out of sync. */
  outOfSync(wallet: WalletRow): Failure | undefined;
  shortage(wallet: WalletRow, spend: SpendRow): Failure | undefined;
}

/** Looks whether a spend's wallet is out of sync. If so, it is stopped, and this returns why. */
export async function checkSync({ db, networks }: Services, spend: SpendRow): Promise<string | undefined> {
  if (networks.notary) return networks.notary.checkSync(spend);
  return (await readWallet(db, spend.wallet_id)).ahead_reason ?? undefined;
}

export async function noticeDeposits(
  { networks }: Services,
  wallet: WalletRow,
  network: NetworkName,
): Promise<void> {
  if (!wallet.ahead_reason) await networks.get(network).noticeDeposits(wallet);
}

/** Runs `check` in a transaction, and again if it finds the books behind. `asked` is the spend, or the first of a batch. */
export async function withCurrentBooks<Result>(
  services: Services,
  asked: SpendRow,
  check: (tx: Transaction, books: CurrentBooks) => Promise<Result>,
): Promise<Result> {
  const { db, networks } = services;
  const { notary } = networks;
  const age = await ageOf(services, asked);
  // Elsewhere than on the notary, a repeat is signed so that the network takes only one of the two.
  if (age === 'restored' || (age === 'repeat' && asked.network === notary?.network)) {
    const reason = await (notary ? notary.checkAfterRestore(asked) : checkSync(services, asked));
    if (reason && age === 'restored') throw waitForReconcile(reason);
  }
  /** One that may itself have been paid before a restore must not be called failed. */
  const mayFail = age === 'fresh' || age === 'repeat';
  const lookedAt = new Set<NetworkName>();

  function shortage(wallet: WalletRow, { amount, network }: SpendRow): Failure | undefined {
    if (availableOn(wallet, network) >= amount) return undefined;
    if (lookedAt.has(network)) return insufficientFunds(services, wallet, amount, network);
    // Someone may have paid in a moment ago.
    throw new Behind(async () => {
      lookedAt.add(network);
      await noticeDeposits(services, await readWallet(db, wallet.id), network);
    });
  }

  for (;;) {
    const seen = await notary?.observe(asked, age !== 'fresh');
    const now = await networks.now(asked.network);

    function outOfSync(wallet: WalletRow): Failure | undefined {
      if (wallet.ahead_reason && mayFail) return outOfSyncFailure(wallet.ahead_reason);
      if (seen?.hasNewerGuard(wallet)) throw new Behind(async () => notary?.followGuardian(wallet));
      const reason = wallet.ahead_reason ?? seen?.outOfSyncReason(wallet);
      if (!reason) return undefined;
      throw new Behind(async () => {
        await markOutOfSync(services, wallet.id, reason);
        if (!mayFail) throw waitForReconcile(reason);
      });
    }

    try {
      return await db.transaction((tx) => check(tx, { now, outOfSync, shortage }));
    } catch (error) {
      if (!(error instanceof Behind)) throw error;
      await error.catchUp();
    }
  }
}
