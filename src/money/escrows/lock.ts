import type { LedgerEntry } from '../../networks/solana/program/index.js';
import type { Transaction } from '../../platform/db/database.js';
import { failureOf, MAX_DROPS, type Unwritten } from '../chain-failures.js';
import { type WrittenEntry, writeEntry } from '../ledger/records.js';
import type { Services } from '../services.js';
import { charge, release } from '../spending/book.js';
import { lockSpend, type SpendUnderPolicy } from '../spending/store.js';
import { chainIdOf } from '../wallets/store.js';
import { syncWallet } from '../wallets/sync.js';
import { type EscrowRow, readEscrow, transition } from './store.js';

/**
 * When the chain counted the escrow. If a stranger has refunded it already, the record keeps only the time of
 * that, and the latest moment possible stands in.
 */
function openedAt(entry: LedgerEntry, timeoutSeconds: number): number {
  return entry.kind === 'record' ? entry.settledAt - timeoutSeconds : entry.openedAt;
}

/** `at` is when the chain counted the escrow. */
export async function bookLock(
  services: Services,
  tx: Transaction,
  locked: SpendUnderPolicy,
  { timeout_seconds, amount }: EscrowRow,
  { entry, account, address, signature, slot }: WrittenEntry,
  at = openedAt(entry, timeout_seconds),
): Promise<void> {
  const { spend, events } = await charge(tx, locked, { amount, at, account }, null);
  const deadline = BigInt(at + timeout_seconds);
  await transition(services, tx, spend, {
    changes: { status: 'locked', deadline, address, signature, slot: BigInt(slot) },
    event: 'escrow.created',
    consequences: events,
  });
}

async function bookFailure(
  services: Services,
  tx: Transaction,
  locked: SpendUnderPolicy,
  unwritten: Unwritten,
): Promise<void> {
  const { spend } = await release(tx, locked);
  await transition(services, tx, spend, {
    changes: { status: 'failed', failure: failureOf(unwritten) },
    event: 'payment.failed',
  });
}

/** Moves a reserved escrow's amount into its vault, and books what the chain says became of it. */
export async function lockEscrow(services: Services, escrowId: string, signal: AbortSignal): Promise<void> {
  const { db, chain } = services;
  const escrow = await readEscrow(db, escrowId);
  if (escrow.state !== 'reserved') return;
  const receiver = await syncWallet(services, escrow.to_wallet_id, signal);
  const result = await writeEntry(services, escrow, {
    name: 'lock',
    instructions: (terms) => [
      chain.program.createEscrow({
        ...terms,
        receiverAgentId: chainIdOf(receiver),
        arbiter: terms.owner,
        timeoutSeconds: escrow.timeout_seconds,
        proofHash: escrow.proof_hash === null ? null : Buffer.from(escrow.proof_hash, 'hex'),
      }),
    ],
    locksFunds: true,
    maxDrops: MAX_DROPS,
    signal,
  });

  await db.transaction(async (tx) => {
    const locked = await lockSpend(tx, escrowId);
    if (locked.spend.state !== 'reserved') return;
    if (result.status === 'written') await bookLock(services, tx, locked, escrow, result);
    else await bookFailure(services, tx, locked, result);
  });
}
