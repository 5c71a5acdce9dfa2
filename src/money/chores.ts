import { sweepWebhooks } from '../events/webhooks/sweep.js';
import type { Chore } from '../platform/chores.js';
import { forgetOldIdempotencyKeys } from '../platform/http/idempotency.js';
import { reviveTerminated } from '../platform/temporal/revive.js';
import { noticeDeposits } from './deposits/notice.js';
import { forgetOldEscrowRequests, sweepEscrows } from './escrows/sweep.js';
import { sweepExports } from './exports/sweep.js';
import { sweepPaidCalls } from './paid-calls/sweep.js';
import { forgetOldReplies } from './sales/replies.js';
import type { Services } from './services.js';

const SWEEP_SECONDS = 10;

/** Picks up what a process committed and did not live to hand to Temporal, and applies retention. */
export async function sweep(services: Services): Promise<void> {
  const { workflows, db, log } = services;
  const parts: Record<string, () => Promise<unknown>> = {
    orphans: () => workflows.startOrphans(),
    lanes: () => sweepWebhooks(services),
    terminated: () => reviveTerminated(workflows),
    escrows: () => sweepEscrows(services),
    escrowRequests: () => forgetOldEscrowRequests(db),
    paidCalls: () => sweepPaidCalls(services),
    saleReplies: () => forgetOldReplies(db),
    exports: () => sweepExports(services),
    idempotencyKeys: () => forgetOldIdempotencyKeys(db),
  };
  // A part that fails must not hold up the others. The next sweep is its retry.
  await Promise.all(
    Object.entries(parts).map(([part, run]) =>
      run().catch((err) => log.warn({ err, part }, 'a part of the sweep failed')),
    ),
  );
}

export function choresOf(services: Services): Chore[] {
  return [
    { name: 'sweep', pauseSeconds: SWEEP_SECONDS, run: () => sweep(services) },
    {
      name: 'deposits',
      pauseSeconds: services.options.depositPollSeconds,
      run: (signal) => noticeDeposits(services, signal),
    },
  ];
}
