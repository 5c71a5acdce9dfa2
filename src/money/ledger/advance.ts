// A wallet's ledger goes on one transaction at a time. Its plan is stored first, so every worker that wants the ledger
// to go on carries out the same one.

import { setTimeout as sleep } from 'node:timers/promises';
import { LRUCache } from 'lru-cache';
import { associatedTokenAddress } from '../../networks/solana/program/index.js';
import { sql, type Transaction } from '../../platform/db/database.js';
import { sharedRuns } from '../../platform/shared-runs.js';
import { MAX_DROPS } from '../chain-failures.js';
import type { PaymentRow } from '../payments/store.js';
import { announce, failLocked } from '../payments/transitions.js';
import type { Services } from '../services.js';
import { FROZEN_FIRST } from '../spending/obstacles.js';
import { lockSpend } from '../spending/store.js';
import { markAhead, waitForReconcile } from '../wallets/ahead.js';
import { shortfall } from '../wallets/float-levels.js';
import { readLedgerOnChain } from '../wallets/on-chain.js';
import { readWallet, type WalletRow } from '../wallets/store.js';
import { syncWallet } from '../wallets/sync.js';
import { bookPlan, isInBatch } from './book-plan.js';
import { dropPlan } from './drop-plan.js';
import { type Planned, planNext } from './plan.js';
import { instructionsOf, keysOf, type LedgerKeys, operationIdOf } from './plan-terms.js';
import { readLedger, withLedger } from './store.js';

export interface Advance {
  /** Whether there was nothing to do. */
  wasIdle: boolean;
  /** By id, the payments that this worker settled. */
  settled: Map<string, PaymentRow>;
}

/** Fails the direct payments of a frozen wallet that no batch has taken. */
async function failWaiting(services: Services, walletId: string): Promise<void> {
  const isWaiting = sql`wallet_id = ${walletId} and index is null and money = 'paid'`;
  for (const { id } of await services.db.rows<{ id: string }>(
    sql`select payment_id as id from entries where ${isWaiting} order by turn`,
  )) {
    await services.db.transaction(async (tx) => {
      const locked = await lockSpend(tx, id);
      if (
        locked.wallet.frozen &&
        (await tx.first(sql`select from entries where payment_id = ${id} and ${isWaiting}`))
      )
        await failLocked(services, tx, locked, FROZEN_FIRST);
    });
  }
}

/** As `markSigned`, for all the payments of a batch. */
async function markBatchSigned(
  services: Services,
  tx: Transaction,
  planned: Planned,
  signature: string,
): Promise<undefined> {
  if (!planned.plan.batch?.transfers.length) return;
  const rows = await tx.rows<PaymentRow>(sql`
    with signed as (
      update payments p set signature = ${signature} from entries e
      where ${isInBatch(planned)} and e.money = 'paid' and p.id = e.payment_id and p.signature is null
      returning p.*, e.index
    ) select s.*, signed.* from signed, lateral (select * from spends where id = signed.id limit 1) s order by index`);
  announce(
    services,
    tx,
    rows.map((row) => ({ row, event: 'payment.pending' })),
  );
}

/** The account decides what has landed. More than the books can explain means that they have gone back in time. */
async function carryOut(
  services: Services,
  planned: Planned,
  keys: LedgerKeys,
  signal: AbortSignal,
): Promise<PaymentRow[]> {
  const { chain, db } = services;
  const { wallet, ledger, plan } = planned;
  const createsAccounts = plan.opens || plan.batch?.transfers.some(({ createsAccount }) => createsAccount);
  const execution = await chain.execute({
    id: operationIdOf(ledger, plan),
    orgId: wallet.org_id,
    instructions: instructionsOf(services, keys, ledger, plan),
    creates: createsAccounts ? undefined : null,
    signers: [keys.owner, keys.spender],
    books: [
      chain.program.addresses.tokenAccount(keys.agentId),
      associatedTokenAddress(keys.spender.publicKey, chain.program.usdcMint),
    ],
    maxDrops: MAX_DROPS,
    onSigned: (tx, signature) => markBatchSigned(services, tx, planned, signature),
    signal,
  });
  const { account, ledger: found } = await readLedgerOnChain(chain, keys.agentId);

  if (execution.status === 'confirmed') {
    const batchCount = ledger.batch_count + (plan.batch ? 1n : 0n);
    if (!account || !found || found.batchCount < batchCount)
      throw new Error(`The ledger of ${wallet.id} is not up to date yet`);
    const commitment = found.batchCount === batchCount ? found.commitment : undefined;
    return bookPlan(services, planned, { ...execution, account, at: found.appendedAt, commitment });
  }
  if (found && (plan.opens || found.batchCount > ledger.batch_count)) {
    // Another worker may have dropped the plan and gone on.
    if ((await readLedger(db, wallet.id)).plan?.number !== plan.number) return [];
    const reason = 'its ledger has a transaction on the chain that the database lacks';
    await markAhead(services, wallet.id, reason);
    throw waitForReconcile(reason);
  }
  await dropPlan(services, planned, execution);
  return [];
}

/** A transaction costs more than the payments in it, so a busy ledger lets more of them gather for the next. */
const BUSY = { payments: 3, pauseMs: 150 };
const busyLedgers = new LRUCache<string, true>({ max: 10_000, ttl: BUSY.pauseMs });

async function advance(services: Services, walletId: string, signal: AbortSignal): Promise<Advance> {
  if (busyLedgers.has(walletId)) await sleep(busyLedgers.getRemainingTTL(walletId));
  const synced = await syncWallet(services, walletId, signal);
  if (synced.ahead_reason) throw waitForReconcile(synced.ahead_reason);
  const wallet = await withLedger(services, synced);
  if (wallet.frozen) await failWaiting(services, walletId);
  const keys = await keysOf(services, wallet);
  const planned = await planNext(services, wallet, keys);
  const settled = planned ? await carryOut(services, planned, keys, signal) : [];
  if (settled.filter(({ is_carried }) => !is_carried).length >= BUSY.payments)
    busyLedgers.set(walletId, true);
  return { wasIdle: !planned, settled: new Map(settled.map((row) => [row.id, row])) };
}

const advances = sharedRuns<Advance>();

/**
 * Sees the ledger's next transaction through, or joins the one under way, which may have been planned before the
 * caller's own need arose. So a caller looks afterwards whether that is met, and asks again if not.
 */
export function advanceLedger(services: Services, walletId: string, signal: AbortSignal): Promise<Advance> {
  return advances(services, walletId, signal, (shared) => advance(services, walletId, shared));
}

/** Advances the ledger until `isMet`. Answers false if it has twice had nothing to do, and so never will meet it. */
export async function advanceUntil(
  services: Services,
  wallet: WalletRow,
  isMet: (wallet: WalletRow) => boolean,
  signal: AbortSignal,
): Promise<boolean> {
  for (let [now, idle] = [wallet, 0]; !isMet(now); now = await readWallet(services.db, wallet.id)) {
    if (idle === 2) return false;
    idle = (await advanceLedger(services, wallet.id, signal)).wasIdle ? idle + 1 : 0;
  }
  return true;
}

/** Before money leaves a wallet's own account: takes back from the float what that lacks. */
export async function makeRoom(services: Services, wallet: WalletRow, signal: AbortSignal): Promise<void> {
  if (wallet.spender) await advanceUntil(services, wallet, (now) => shortfall(now) <= 0n, signal);
}
