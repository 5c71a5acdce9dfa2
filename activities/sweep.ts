import { sweepWebhooks } from '../src/events/webhooks/sweep.js';
import { forgetOldEscrowRequests, sweepEscrows } from '../src/money/escrows/sweep.js';
import { sweepExports } from '../src/money/exports/sweep.js';
import { sweepPaidCalls } from '../src/money/paid-calls/sweep.js';
import { forgetOldReplies } from '../src/money/sales/replies.js';
import type { Services } from '../src/money/services.js';
import { forgetOldIdempotencyKeys } from '../src/platform/http/idempotency.js';
import { keepWatchingDeposits } from '../src/platform/temporal/background.js';
import { reviveTerminated } from '../src/platform/temporal/revive.js';

export interface SweepActivities {
  /** Answers what each chore did. */
  sweep(input: object): Promise<Record<string, unknown>>;
}

export function sweepActivities(services: Services): SweepActivities {
  const { workflows, db, log } = services;
  const chores: Record<string, () => Promise<unknown>> = {
    orphansStarted: () => workflows.startOrphans(),
    lanesWoken: () => sweepWebhooks(services),
    terminatedRevived: () => reviveTerminated(workflows),
    depositWatcher: () => keepWatchingDeposits(workflows.client),
    escrowsWoken: () => sweepEscrows(services),
    escrowRequestsRemoved: () => forgetOldEscrowRequests(db),
    paidCalls: () => sweepPaidCalls(services),
    saleRepliesRemoved: () => forgetOldReplies(db),
    exportsRemoved: () => sweepExports(services),
    idempotencyKeysRemoved: () => forgetOldIdempotencyKeys(db),
  };

  // A chore that fails must not hold up the others, nor the next sweep, which is its retry.
  async function attempt([name, chore]: [string, () => Promise<unknown>]): Promise<[string, unknown]> {
    const result = await chore().catch((err) => {
      log.warn({ err, chore: name }, 'a chore of the sweep failed');
      return 'failed';
    });
    return [name, result];
  }
  return { sweep: async () => Object.fromEntries(await Promise.all(Object.entries(chores).map(attempt))) };
}
