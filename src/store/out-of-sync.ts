// Purser writes every change down before it sends it. So whatever a chain has and the books lack, when the chain was
// read first, shows that the database has gone back in time, or that someone else holds the organisation's key.

import type { Failure } from '../contracts/schemas/fields.js';
import { sql } from '../platform/db/database.js';
import { ApiError, Unavailable } from '../platform/errors.js';
import type { Platform } from '../platform/platform.js';
import type { WalletRow } from './wallets.js';

export function outOfSyncFailure(reason: string): Failure {
  const message =
    `This wallet spends nothing, because the chain is ahead of its books, as after a restore: ${reason}. ` +
    'The operator must run: purser reconcile --apply';
  return { code: 'reconcile_required', message };
}

/** Stops the wallet until `purser reconcile` has run. */
export async function markOutOfSync(
  { db, log }: Pick<Platform, 'db' | 'log'>,
  walletId: string,
  reason: string,
): Promise<void> {
  const isNews = await db.run(
    sql`update wallets set ahead_reason = ${reason} where id = ${walletId} and ahead_reason is null`,
  );
  if (isNews) log.error({ wallet_id: walletId }, outOfSyncFailure(reason).message);
}

/** For a route: nothing is stored, so the same request can be made again afterwards. */
export function refuseIfOutOfSync({ ahead_reason }: Pick<WalletRow, 'ahead_reason'>): void {
  if (!ahead_reason) return;
  const { code, message } = outOfSyncFailure(ahead_reason);
  throw new ApiError(409, code, message);
}

/** For work that may have been carried out already, and so must neither go on nor fail. Its workflow tries again. */
export function waitForReconcile(reason: string): Unavailable {
  return new Unavailable(outOfSyncFailure(reason).message);
}

/** For a payment that is in doubt. Its workflow waits until it has been cancelled. */
export function waitForOperator(paymentId: string): Unavailable {
  return new Unavailable(
    `${paymentId} was unfinished in a restored backup and may have been paid. It is never signed again: cancel it once you know`,
  );
}
