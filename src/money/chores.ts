import type { Connection } from '@temporalio/client';
import { sweepWebhooks } from '../events/webhooks/sweep.js';
import type { Chore } from '../platform/chores.js';
import { describeError } from '../platform/errors.js';
import { forgetOldIdempotencyKeys } from '../platform/http/idempotency.js';
import { requireSearchAttributes } from '../platform/temporal/search-attributes.js';
import { readBaseLogs } from './deposits/base-logs.js';
import { noticeDeposits } from './deposits/notice.js';
import { pruneTransactions } from './deposits/prune.js';
import { forgetOldEscrowRequests, sweepEscrows } from './escrows/sweep.js';
import { sweepExports } from './exports/sweep.js';
import { forgetOldClaims } from './fees/budget.js';
import { shareFeeReserve, shareGasReserve } from './fees/reserve.js';
import { sweepPaidCalls } from './paid-calls/sweep.js';
import { readEpoch } from './restores/epoch.js';
import { forgetOldRecovered } from './restores/recovered.js';
import { forgetOldReplies } from './sales/replies.js';
import { createAccounts } from './sales/resources/payee-account.js';
import type { Services } from './services.js';
import { adoptSome } from './unfinished.js';
import { provideBaseAddresses } from './wallets/base-accounts.js';
import { followGuards } from './wallets/follow-guard.js';

const SWEEP_SECONDS = 10;
const PRUNE_SECONDS = 86_400;

/** Picks up what a process committed and did not live to hand to Temporal, and applies retention. */
export async function sweep(services: Services): Promise<void> {
  const { workflows, db, log } = services;

  // A Temporal that has lost its data has lost these too, and refuses every start.
  async function restoreSearchAttributes(error: unknown): Promise<never> {
    const { connection, options } = workflows.client;
    if (/search attribute/i.test(describeError(error)))
      await requireSearchAttributes(connection as Connection, options.namespace);
    throw error;
  }

  const parts: Record<string, () => Promise<unknown>> = {
    orphans: () => workflows.startOrphans().catch(restoreSearchAttributes),
    lanes: () => sweepWebhooks(services),
    unfinished: () => adoptSome(services).catch(restoreSearchAttributes),
    restores: () => readEpoch(services),
    sellerAccounts: () => createAccounts(services),
    escrows: () => sweepEscrows(services),
    escrowRequests: () => forgetOldEscrowRequests(db),
    paidCalls: () => sweepPaidCalls(services),
    saleReplies: () => forgetOldReplies(db),
    exports: () => sweepExports(services),
    recoveredRequests: () => forgetOldRecovered(db),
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

function choresOnBase(services: Services): Chore[] {
  const { base, options } = services;
  if (!base) return [];
  const pauseSeconds = options.depositPollSeconds;
  return [
    { name: 'base-logs', pauseSeconds, run: (signal) => readBaseLogs(services, signal) },
    { name: 'base-addresses', pauseSeconds: SWEEP_SECONDS, run: () => provideBaseAddresses(services, base) },
    { name: 'base-gas-reserve', pauseSeconds, run: () => shareGasReserve(services, base) },
    { name: 'base-relays', pauseSeconds, run: () => base.relayer.tend() },
  ];
}

export function choresOf(services: Services): Chore[] {
  return [
    ...choresOnBase(services),
    { name: 'sweep', pauseSeconds: SWEEP_SECONDS, run: () => sweep(services) },
    { name: 'prune', pauseSeconds: PRUNE_SECONDS, run: (signal) => pruneTransactions(services, signal) },
    {
      name: 'fee-reserve',
      pauseSeconds: services.options.depositPollSeconds,
      run: () => shareFeeReserve(services),
    },
    {
      name: 'guards',
      pauseSeconds: services.options.depositPollSeconds,
      run: (signal) => followGuards(services, signal),
    },
    {
      name: 'deposits',
      pauseSeconds: services.options.depositPollSeconds,
      run: (signal) => noticeDeposits(services, signal),
    },
  ];
}
