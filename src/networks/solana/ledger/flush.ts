import type { FlushInput } from '../../../contracts/workflows/wallet.js';
import type { Transaction } from '../../../platform/db/database.js';
import { rulesOf } from '../../../store/policies.js';
import { lockWallet, readWallet, saveWallet, type WalletRow } from '../../../store/wallets.js';
import type { Solana } from '../solana.js';
import { scanFloat } from '../watcher/float-scan.js';
import { advanceLedger } from './advance.js';
import { dueTurns, reportable } from './entries.js';
import { floatOf, keepsFloat, moveFor } from './float-levels.js';
import { isResting } from './plan.js';
import { scheduleFlush } from './schedule.js';
import { readLedger } from './store.js';

async function nextFlush(
  tx: Transaction,
  wallet: WalletRow,
  now: number,
): Promise<'now' | 'later' | undefined> {
  const [ledger, { first }, policy] = await Promise.all([
    readLedger(tx, wallet.id),
    dueTurns(tx, wallet.id),
    rulesOf(tx, wallet),
  ]);
  const unreported = first === null ? reportable(wallet) : 0n;
  const mustMove = !isResting(ledger) && moveFor(wallet, policy, { now, unreported }) !== 0n;
  if (mustMove || ledger.opened_slot === null || ledger.float_limit !== wallet.float_limit) return 'now';
  // What calls in flight have reserved is returned once they have ended.
  const isLeftOver = !keepsFloat(wallet) && floatOf(wallet).reserved > 0n;
  return first !== null || ledger.plan || isLeftOver ? 'later' : undefined;
}

/** Appends what was due when it began, and leaves what has come since to the next flush. */
export async function flushLedger(
  solana: Solana,
  { walletId, keeper }: Omit<FlushInput, 'dueAt'>,
  signal: AbortSignal,
): Promise<void> {
  const { db, chain, changes, log } = solana;
  if ((await readWallet(db, walletId)).keeper !== keeper) return;
  const { last } = await dueTurns(db, walletId);
  for (let isBehind = true; isBehind; ) {
    await advanceLedger(solana, walletId, signal);
    const { first } = await dueTurns(db, walletId);
    isBehind = first !== null && last !== null && first <= last;
  }
  const now = await chain.now();
  await db.transaction(async (tx) => {
    const locked = await lockWallet(tx, walletId);
    if (locked.keeper !== keeper) return;
    const when = await nextFlush(tx, locked, now);
    const free = saveWallet(tx, locked, { keeper: null, keeper_due_at: null });
    if (when) scheduleFlush(solana, tx, free, when);
    changes.publish(tx, walletId);
  });
  // Keeps the float's cursor within the history that a node keeps.
  await scanFloat(solana, walletId).catch((err) =>
    log.warn({ err, wallet_id: walletId }, 'a scan of a float failed'),
  );
}
