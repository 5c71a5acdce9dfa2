// Books a plan that has landed: its batch, its payments and its move of the float, in one database transaction.

import { greatest, totalOf } from '../../../contracts/amount.js';
import { type Sql, sql, type Transaction } from '../../../platform/db/database.js';
import { rulesOf } from '../../../store/policies.js';
import type { PaymentRow } from '../../../store/spends.js';
import { lockWallet, saveWallet, type WalletRow } from '../../../store/wallets.js';
import type { Landed } from '../../rail.js';
import { afterOutflow } from '../guard/cap.js';
import type { AgentWallet } from '../program/index.js';
import type { Solana } from '../solana.js';
import { noteMove } from '../watcher/float-history.js';
import { climb, readPeaks, saveNodes } from './mountains.js';
import type { Planned } from './plan.js';
import { headerOf } from './plan-terms.js';
import { type LedgerRow, readLedger, saveLedger } from './store.js';

interface LandedPlan extends Landed {
  /** When the chain charged the batch, in Unix seconds. */
  at: number;
  /** As read at any time since. */
  account: AgentWallet;
  /** The ledger's commitment, if it has not moved on since. */
  commitment?: Buffer;
}

/** Whether entry `e` is in the plan's batch. */
export function isInBatch({ ledger, plan }: Pick<Planned, 'ledger' | 'plan'>): Sql {
  const end = ledger.entry_count + BigInt(plan.batch?.count ?? 0);
  return sql`e.wallet_id = ${ledger.wallet_id} and e.index >= ${ledger.entry_count} and e.index < ${end}`;
}

export interface LockedPlan {
  wallet: WalletRow;
  /** The payments that its batch pays, in order, each with the index of its entry. */
  paid: Array<PaymentRow & { index: bigint }>;
}

/** Locks as `lockSpend` does, for all the payments of a plan. Undefined if another worker has ended the plan. */
export async function lockPlan(tx: Transaction, planned: Planned): Promise<LockedPlan | undefined> {
  const [paid, wallet, ledger] = await Promise.all([
    tx.rows<LockedPlan['paid'][number]>(sql`
      select s.*, p.*, e.index from entries e join spends s on s.id = e.payment_id,
        lateral (select * from payments where id = e.payment_id limit 1) p
      where ${isInBatch(planned)} and e.money = 'paid' order by e.index for no key update of s`),
    lockWallet(tx, planned.wallet.id),
    readLedger(tx, planned.wallet.id),
  ]);
  return ledger.plan?.number === planned.plan.number ? { wallet, paid } : undefined;
}

async function bookBatch(
  { core }: Solana,
  tx: Transaction,
  planned: Planned,
  locked: LockedPlan,
  landing: LandedPlan,
): Promise<{ wallet: WalletRow; changes?: Partial<LedgerRow> }> {
  const { ledger, plan } = planned;
  if (!plan.batch) return { wallet: locked.wallet };
  const { number, firstIndex, count, paid, reported, leaf } = headerOf(ledger, plan.batch);
  const [peaks, policy] = await Promise.all([
    readPeaks(tx, ledger.wallet_id, number),
    rulesOf(tx, locked.wallet),
  ]);
  const { added, commitment } = climb(peaks, number, leaf);
  if (landing.commitment && !landing.commitment.equals(commitment))
    throw new Error(
      `Batch ${number} of ${ledger.wallet_id} has another commitment on the chain than in the database`,
    );
  saveNodes(tx, ledger.wallet_id, added);
  tx.write(sql`
    insert into ledger_batches (wallet_id, first_index, number, count, paid, reported, signature)
    values (${ledger.wallet_id}, ${firstIndex}, ${number}, ${count}, ${paid}, ${reported}, ${landing.signature})`);
  if (locked.paid.length < count) {
    tx.write(sql`
      update payments set entry_index = e.index, entry_signature = ${landing.signature} from entries e
      where ${isInBatch(planned)} and e.money is distinct from 'paid' and payments.id = e.payment_id`);
  }
  const { signature, slot, at, account } = landing;
  const settlement = { status: 'settled', landed: { signature, slot }, at, isFinal: true } as const;
  const settled = locked.paid.map((spend) => ({
    spend,
    settlement: { ...settlement, paid: spend.amount, entryIndex: spend.index },
  }));
  const wallet = await core.bookPayments(tx, locked.wallet, policy, settled);
  return {
    wallet: core.countAppended(tx, wallet, policy, { ...account, at, amount: paid + reported }),
    changes: {
      batch_count: number + 1n,
      entry_count: firstIndex + BigInt(count),
      total_paid: ledger.total_paid + paid,
      total_reported: ledger.total_reported + reported,
      commitment,
    },
  };
}

async function unfinalizedDraws(
  { chain }: Solana,
  { ledger, plan }: Planned,
  slot: number,
): Promise<Partial<LedgerRow>> {
  const draw = BigInt(plan.move);
  if (draw <= 0n) return {};
  const earlier = (await chain.isFinal(Number(ledger.young_slot))) ? 0n : ledger.young_amount;
  return { young_amount: earlier + draw, young_slot: BigInt(slot) };
}

/** Returns the payments that it settled. */
export async function bookPlan(solana: Solana, planned: Planned, landing: LandedPlan): Promise<PaymentRow[]> {
  const { ledger, plan } = planned;
  const move = BigInt(plan.move);
  const [draws, now] = await Promise.all([
    unfinalizedDraws(solana, planned, landing.slot),
    solana.chain.nowOrEstimate(),
  ]);
  return solana.db.transaction(async (tx) => {
    const locked = await lockPlan(tx, planned);
    if (!locked) return [];
    const { wallet, changes } = await bookBatch(solana, tx, planned, locked, landing);
    const outflow = { amount: totalOf(locked.paid) + greatest(0n, move), at: plan.batch ? landing.at : now };
    saveWallet(tx, wallet, { ...afterOutflow(wallet, outflow), float_moving: 0n });
    solana.core.moveFloat(tx, wallet, {
      id: `float/${wallet.id}/${landing.signature}`,
      network: 'solana',
      amount: move,
    });
    if (move !== 0n) noteMove(tx, wallet.id, { ...landing, change: move });
    saveLedger(tx, ledger, {
      plan: null,
      max_payees: null,
      ...changes,
      ...draws,
      ...(plan.opens && { opened_slot: BigInt(landing.slot) }),
      ...(plan.floatLimit !== null && { float_limit: BigInt(plan.floatLimit) }),
    });
    return locked.paid;
  });
}
