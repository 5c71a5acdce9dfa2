import type { Connection } from '@temporalio/client';
import { sweepWebhooks } from '../events/webhooks/sweep.js';
import { describeError } from '../platform/errors.js';
import { forgetDeadProcesses } from '../platform/heartbeat.js';
import { forgetOldIdempotencyKeys } from '../platform/http/idempotency.js';
import type { Job } from '../platform/jobs.js';
import { requireSearchAttributes } from '../platform/temporal/search-attributes.js';
import { forgetOldSignIns } from './orgs/sign-ins.js';
import { sweepAttempts } from './paying/calls/attempts.js';
import { sweepPaidCalls } from './paying/calls/store.js';
import { forgetOldEscrowRequests, sweepEscrows } from './paying/escrows/sweep.js';
import { sweepRefills } from './paying/refills/start.js';
import { forgetOldRecovered } from './paying/repeats.js';
import { forgetOldClaims } from './policy/fee-budget.js';
import { shareFeeReserve } from './policy/fee-reserve.js';
import { noticeRestore } from './recovery/reconcile.js';
import { adoptSome } from './recovery/unfinished.js';
import { sweepExports } from './reports/exports/sweep.js';
import { forgetOldReplies } from './selling/replies.js';
import { createAccounts } from './selling/resources/payee-account.js';
import type { Services } from './services.js';

const SWEEP_SECONDS = 10;

/** Picks up what a process committed and did not live to hand to Temporal, and applies retention. */
export async function sweep(services: Services): Promise<void> {
  const { workflows, db, log } = services;

  // A Temporal that has lost its data has lost these too, and refuses every start.
  async function restoreSearchAttributes(error: unknown): Promise<never> {
    const { connection, options } = workflows.client;
    if (/search attribute/i.test(describeError(error)))
      await requireSearchAttributes(db, connection as Connection, options.namespace);
    throw error;
  }

  const parts: Record<string, () => Promise<unknown>> = {
    orphans: () => workflows.startOrphans().catch(restoreSearchAttributes),
    lanes: () => sweepWebhooks(services),
    unfinished: () => adoptSome(services).catch(restoreSearchAttributes),
    restores: () => noticeRestore(services),
    sellerAccounts: () => createAccounts(services),
    escrows: () => sweepEscrows(services),
    refills: () => sweepRefills(services),
    signIns: () => forgetOldSignIns(db),
    escrowRequests: () => forgetOldEscrowRequests(db),
    paidCalls: () => sweepPaidCalls(services),
    attempts: () => sweepAttempts(services),
    saleReplies: () => forgetOldReplies(db),
    exports: () => sweepExports(services),
    recoveredRequests: () => forgetOldRecovered(db),
    processes: () => forgetDeadProcesses(db),
    feeClaims: () => forgetOldClaims(db),
    idempotencyKeys: () => forgetOldIdempotencyKeys(db),
  };
  // A part that fails must not hold up the others. The next sweep is its retry.
  await Promise.all(
    Object.entries(parts).map(([part, run]) =>
      run().catch((err) => log.warn({ err, part }, 'a part of the sweep failed')),
    ),
  );
}

/** What the workers do in the background. */
export function jobsOf(services: Services): Job[] {
  const { db, networks, options } = services;
  return [
    { name: 'sweep', pauseSeconds: SWEEP_SECONDS, run: () => sweep(services) },
    ...networks.all.flatMap((network) => [
      {
        name: `${network.name}-fee-reserve`,
        pauseSeconds: options.depositPollSeconds,
        run: () => shareFeeReserve(db, network),
      },
      ...network.jobs,
    ]),
  ];
}
