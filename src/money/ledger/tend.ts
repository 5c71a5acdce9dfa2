import type { KeeperInput } from '../../contracts/workflows/wallet.js';
import type { Transaction } from '../../platform/db/database.js';
import { scanFloat } from '../deposits/float-scan.js';
import { rulesOf } from '../policies/store.js';
import type { Services } from '../services.js';
import { dueTurns } from '../spending/entry-queue.js';
import { keepsFloat, moveFor } from '../wallets/float-levels.js';
import { callKeeper } from '../wallets/keeper.js';
import { lockWallet, readWallet, reportable, saveWallet, type WalletRow } from '../wallets/store.js';
import { advanceLedger } from './advance.js';
import { isResting } from './plan.js';
import { readLedger } from './store.js';

async function nextCall(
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
  const isLeftOver = !keepsFloat(wallet) && wallet.float_reserved > 0n;
  return first !== null || ledger.plan || isLeftOver ? 'later' : undefined;
}

/** Appends what was due when it began, and leaves what has come since to the next keeper. */
export async function tendLedger(
  services: Services,
  { walletId, keeper }: Omit<KeeperInput, 'dueAt'>,
  signal: AbortSignal,
): Promise<void> {
  const { db, chain, changes, log } = services;
  if ((await readWallet(db, walletId)).keeper !== keeper) return;
  const { last } = await dueTurns(db, walletId);
  for (let isBehind = true; isBehind; ) {
    await advanceLedger(services, walletId, signal);
    const { first } = await dueTurns(db, walletId);
    isBehind = first !== null && last !== null && first <= last;
  }
  const now = await chain.now();
  await db.transaction(async (tx) => {
    const locked = await lockWallet(tx, walletId);
    if (locked.keeper !== keeper) return;
    const when = await nextCall(tx, locked, now);
    const free = saveWallet(tx, locked, { keeper: null, keeper_due_at: null });
    if (when) callKeeper(services, tx, free, when);
    changes.publish(tx, walletId);
  });
  // Keeps the float's cursor within the history that a node keeps.
  await scanFloat(services, walletId).catch((err) =>
    log.warn({ err, wallet_id: walletId }, 'a scan of a float failed'),
  );
}
