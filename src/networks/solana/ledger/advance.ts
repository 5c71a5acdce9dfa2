// A wallet's ledger advances one transaction at a time. That transaction's plan is stored first, so every worker
// that advances the ledger sends the same one.

import { setTimeout as sleep } from 'node:timers/promises';
import { LRUCache } from 'lru-cache';
import { sql, type Transaction } from '../../../platform/db/database.js';
import { sharedRuns } from '../../../platform/shared-runs.js';
import { markOutOfSync, waitForReconcile } from '../../../store/out-of-sync.js';
import { lockSpend, type PaymentRow, readPayment } from '../../../store/spends.js';
import { readWallet, type WalletRow } from '../../../store/wallets.js';
import { FROZEN_FIRST } from '../../rail.js';
import { associatedTokenAddress } from '../program/index.js';
import { MAX_DROPS } from '../rails/failures.js';
import type { Solana } from '../solana.js';
import { readLedgerOnChain } from '../wallets/on-chain.js';
import { syncWallet } from '../wallets/sync.js';
import { bookPlan, isInBatch } from './book-plan.js';
import { dropPlan } from './drop-plan.js';
import { shortfall } from './float-levels.js';
import { type Planned, planNext } from './plan.js';
import { instructionsOf, keysOf, type LedgerKeys, operationIdOf } from './plan-terms.js';
import { readLedger, withLedger } from './store.js';

export interface Advance {
  /** Whether there was nothing to do. */
  wasIdle: boolean;
  /** The ids of the payments that this worker settled. */
  settled: Set<string>;
}

/** Fails the direct payments of a frozen wallet that no batch has taken. */
async function failWaiting(solana: Solana, walletId: string): Promise<void> {
  const isWaiting = sql`wallet_id = ${walletId} and index is null and money = 'paid'`;
  for (const { id } of await solana.db.rows<{ id: string }>(
    sql`select payment_id as id from entries where ${isWaiting} order by turn`,
  )) {
    await solana.db.transaction(async (tx) => {
      const locked = await lockSpend(tx, id, readPayment);
      if (
        locked.wallet.frozen &&
        (await tx.first(sql`select from entries where payment_id = ${id} and ${isWaiting}`))
      )
        await solana.core.failPayment(tx, locked, FROZEN_FIRST);
    });
  }
}

/** Stores the batch's signature on those of its payments that have none yet, and announces them. */
async function markBatchSigned(
  solana: Solana,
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
  solana.core.announceSigned(tx, rows);
}

/** Sends the plan, and books or drops it. A ledger on the chain that is ahead of the database means a restore. */
async function carryOut(
  solana: Solana,
  planned: Planned,
  keys: LedgerKeys,
  signal: AbortSignal,
): Promise<PaymentRow[]> {
  const { chain, db } = solana;
  const { wallet, ledger, plan } = planned;
  const createsAccounts = plan.opens || plan.batch?.transfers.some(({ createsAccount }) => createsAccount);
  const execution = await chain.execute({
    id: operationIdOf(ledger, plan),
    orgId: wallet.org_id,
    instructions: instructionsOf(solana, keys, ledger, plan),
    creates: createsAccounts ? undefined : null,
    signers: [keys.owner, keys.spender],
    books: [
      chain.program.addresses.tokenAccount(keys.agentId),
      associatedTokenAddress(keys.spender.publicKey, chain.program.usdcMint),
    ],
    maxDrops: MAX_DROPS,
    lastLook: (tx, signature) => markBatchSigned(solana, tx, planned, signature),
    signal,
  });
  const { account, ledger: found } = await readLedgerOnChain(chain, keys.agentId);

  if (execution.status === 'confirmed') {
    const batchCount = ledger.batch_count + (plan.batch ? 1n : 0n);
    if (!account || !found || found.batchCount < batchCount)
      throw new Error(`The ledger of ${wallet.id} is not up to date yet`);
    const commitment = found.batchCount === batchCount ? found.commitment : undefined;
    return bookPlan(solana, planned, { ...execution, account, at: found.appendedAt, commitment });
  }
  if (found && (plan.opens || found.batchCount > ledger.batch_count)) {
    // Another worker may have dropped the plan and gone on.
    if ((await readLedger(db, wallet.id)).plan?.number !== plan.number) return [];
    const reason = 'its ledger has a transaction on the chain that the database lacks';
    await markOutOfSync(solana, wallet.id, reason);
    throw waitForReconcile(reason);
  }
  await dropPlan(solana, planned, execution);
  return [];
}

/** Most of a batch's cost does not depend on its size, so a busy ledger pauses to let more payments gather. */
const BUSY = { payments: 3, pauseMs: 150 };
const busyLedgers = new LRUCache<string, true>({ max: 10_000, ttl: BUSY.pauseMs });

async function advance(solana: Solana, walletId: string, signal: AbortSignal): Promise<Advance> {
  if (busyLedgers.has(walletId)) await sleep(busyLedgers.getRemainingTTL(walletId));
  const synced = await syncWallet(solana, walletId, signal);
  if (synced.ahead_reason) throw waitForReconcile(synced.ahead_reason);
  const wallet = await withLedger(solana, synced);
  if (wallet.frozen) await failWaiting(solana, walletId);
  const keys = await keysOf(solana, wallet);
  const planned = await planNext(solana, wallet, keys);
  const settled = planned ? await carryOut(solana, planned, keys, signal) : [];
  if (settled.filter(({ is_carried }) => !is_carried).length >= BUSY.payments)
    busyLedgers.set(walletId, true);
  return { wasIdle: !planned, settled: new Set(settled.map(({ id }) => id)) };
}

const advances = sharedRuns<Advance>();

/**
 * Sends and books the ledger's next transaction, or waits for the one in flight. That may have been planned without
 * the caller's work, so the caller checks afterwards, and calls again if its work is still due.
 */
export function advanceLedger(solana: Solana, walletId: string, signal: AbortSignal): Promise<Advance> {
  return advances(solana, walletId, signal, (shared) => advance(solana, walletId, shared));
}

/** Advances the ledger until `isMet`. Returns false if it has twice had nothing to do, and so never will meet it. */
export async function advanceUntil(
  solana: Solana,
  wallet: WalletRow,
  isMet: (wallet: WalletRow) => boolean | Promise<boolean>,
  signal: AbortSignal,
): Promise<boolean> {
  for (let [now, idle] = [wallet, 0]; !(await isMet(now)); now = await readWallet(solana.db, wallet.id)) {
    if (idle === 2) return false;
    idle = (await advanceLedger(solana, wallet.id, signal)).wasIdle ? idle + 1 : 0;
  }
  return true;
}

/** Before money leaves a wallet's own account: returns from the float what that account lacks. */
export async function makeRoom(solana: Solana, wallet: WalletRow, signal: AbortSignal): Promise<void> {
  if (wallet.spender) await advanceUntil(solana, wallet, (now) => shortfall(now) <= 0n, signal);
}
