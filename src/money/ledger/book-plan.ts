// Books a plan that has landed: its batch, its payments and its move of the float, in one database transaction.

import { greatest, totalOf } from '../../contracts/amount.js';
import type { Landed } from '../../networks/network.js';
import type { AgentWallet } from '../../networks/solana/program/index.js';
import { type Sql, sql, type Transaction } from '../../platform/db/database.js';
import { OutOfStep } from '../../platform/errors.js';
import { noteMove } from '../deposits/float-history.js';
import type { PaymentRow } from '../payments/store.js';
import { announce, type News, publish } from '../payments/transitions.js';
import { type PolicyRules, rulesOf } from '../policies/store.js';
import type { Services } from '../services.js';
import { bookSession } from '../sessions/store.js';
import { chargeEntry } from '../spending/book.js';
import { dayAfter } from '../spending/counters.js';
import { afterOutflow } from '../wallets/guard.js';
import { lockWallet, saveChanged, type WalletRow } from '../wallets/store.js';
import { climb, readPeaks, saveNodes } from './mountains.js';
import type { Planned } from './plan.js';
import { headerOf } from './plan-terms.js';
import { type LedgerRow, readLedger, saveLedger } from './store.js';

export interface Landing extends Landed {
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

/** A session's end is announced behind the last payment that it has in the batch. */
async function chargeSessions(tx: Transaction, news: News[]): Promise<void> {
  for (const id of new Set(news.map(({ row }) => row.session_id))) {
    if (!id) continue;
    const own = news.filter(({ row }) => row.session_id === id);
    const spent = totalOf(own.map(({ row }) => row));
    own.at(-1)?.consequences?.push(...(await bookSession(tx, id, { reserved: -spent, spent })));
  }
}

async function settle(
  tx: Transaction,
  { wallet: before, paid }: LockedPlan,
  policy: PolicyRules,
  { signature, slot, at }: Landing,
): Promise<{ wallet: WalletRow; news: News[] }> {
  const changes = {
    state: 'charged',
    charged_at: BigInt(at),
    status: 'settled',
    settled_at: new Date(),
  } as const;
  const landing = { signature, slot: BigInt(slot), entry_signature: signature };
  let wallet = before;
  const news = paid.map((spend): News => {
    if (spend.state !== 'reserved')
      throw new OutOfStep(`${spend.id} is ${spend.state}, and its batch has paid it`);
    const charged = chargeEntry({ wallet, spend, policy }, spend.amount, at);
    wallet = charged.wallet;
    const row = { ...spend, ...changes, ...landing, entry_index: spend.index };
    return { row, event: 'payment.settled', consequences: charged.events };
  });
  if (paid.length === 0) return { wallet, news };
  const ids = paid.map(({ id }) => id);
  tx.write(sql`
    with unclaimed as (delete from fee_claims where subject = any(${ids}))
    update spends set state = 'charged', charged_at = ${at}, changed_at = now() where id = any(${ids})`);
  tx.write(sql`
    update payments set status = 'settled', settled_at = ${changes.settled_at}, signature = ${signature}, slot = ${slot},
      entry_signature = ${signature}, entry_index = given.index
    from unnest(${ids}::id[], ${paid.map(({ index }) => index)}::bigint[]) given (id, index) where payments.id = given.id`);
  await chargeSessions(tx, news);
  return { wallet, news };
}

async function bookBatch(
  tx: Transaction,
  planned: Planned,
  locked: LockedPlan,
  landing: Landing,
): Promise<{ wallet: WalletRow; news: News[]; changes?: Partial<LedgerRow> }> {
  const { ledger, plan } = planned;
  if (!plan.batch) return { wallet: locked.wallet, news: [] };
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
  const { wallet, news } = await settle(tx, locked, policy, landing);
  const day = dayAfter(wallet, { ...landing, amount: paid + reported }, policy);
  return {
    wallet: { ...wallet, ...day, unappended: wallet.unappended - paid - reported },
    news,
    changes: {
      batch_count: number + 1n,
      entry_count: firstIndex + BigInt(count),
      total_paid: ledger.total_paid + paid,
      total_reported: ledger.total_reported + reported,
      commitment,
    },
  };
}

async function youngAfter(
  { chain }: Services,
  { ledger, plan }: Planned,
  slot: number,
): Promise<Partial<LedgerRow>> {
  const draw = BigInt(plan.move);
  if (draw <= 0n) return {};
  const earlier = (await chain.isFinal(Number(ledger.young_slot))) ? 0n : ledger.young_amount;
  return { young_amount: earlier + draw, young_slot: BigInt(slot) };
}

/** Answers the payments that it settled. */
export async function bookPlan(
  services: Services,
  planned: Planned,
  landing: Landing,
): Promise<PaymentRow[]> {
  const { ledger, plan } = planned;
  const move = BigInt(plan.move);
  const [young, now] = await Promise.all([
    youngAfter(services, planned, landing.slot),
    services.chain.nowOrEstimate(),
  ]);
  return services.db.transaction(async (tx) => {
    const locked = await lockPlan(tx, planned);
    if (!locked) return [];
    const { wallet, news, changes } = await bookBatch(tx, planned, locked, landing);
    saveChanged(tx, locked.wallet, {
      ...wallet,
      ...afterOutflow(wallet, {
        amount: totalOf(locked.paid) + greatest(0n, move),
        at: plan.batch ? landing.at : now,
      }),
      float_balance: wallet.float_balance + move,
      float_moving: 0n,
    });
    if (move !== 0n) noteMove(tx, wallet.id, { ...landing, change: move });
    saveLedger(tx, ledger, {
      plan: null,
      max_payees: null,
      ...changes,
      ...young,
      ...(plan.opens && { opened_slot: BigInt(landing.slot) }),
      ...(plan.floatLimit !== null && { float_limit: BigInt(plan.floatLimit) }),
    });
    const settled = news.map(({ row }) => row);
    announce(services, tx, news);
    publish(services, tx, settled);
    return settled;
  });
}
