// Decides, under the wallet's lock, what the ledger's next transaction holds.

import { greatest, least, totalOf } from '../../../contracts/amount.js';
import { shortTagOf } from '../../../contracts/ids.js';
import { type Entry, encodeEntry, entriesRoot, entryLeaf } from '../../../contracts/ledger.js';
import type { Protocol } from '../../../contracts/schemas/spend.js';
import { clock } from '../../../platform/clock.js';
import { sql, type Transaction } from '../../../platform/db/database.js';
import { type PolicyRules, rulesOf } from '../../../store/policies.js';
import { isFlushed, lockWallet, saveWallet, type WalletRow } from '../../../store/wallets.js';
import { fitsOneTransaction } from '../program/index.js';
import type { Solana } from '../solana.js';
import { chainIdOf } from '../wallets/addresses.js';
import { reportable } from './entries.js';
import { moveFor } from './float-levels.js';
import { instructionsOf, type LedgerKeys } from './plan-terms.js';
import { type LedgerRow, type Plan, type PlannedTransfer, readLedger, saveLedger } from './store.js';

/** Bounds the time under the lock, and the work of a proof. */
const MAX_ENTRIES = 2000;
/** More than any transaction holds: `largestDraft` starts here and shrinks the plan until it fits. */
const MAX_PAYEES = 18;
/** The same for the tags of keyed requests. */
const MAX_TAGS = 60;

interface Due {
  payment_id: string;
  outcome: Entry['outcome'];
  money: 'paid' | 'reported' | null;
  created_at: Date;
  amount: bigint;
  protocol: Protocol;
  endpoint_hash: Buffer;
  parent_id: string | null;
  is_keyed: boolean;
  payee: string;
  signature: string | null;
  /** Null for Solana. */
  evm_chain_id: bigint | null;
}

export interface Planned {
  wallet: WalletRow;
  ledger: LedgerRow;
  plan: Plan;
}

interface Books {
  wallet: WalletRow;
  ledger: LedgerRow;
  policy: PolicyRules;
  due: Due[];
  now: number;
}

/** The payees that have waited longest, and for each whether it lacks a USDC account. */
async function nextPayees({ db, chain }: Solana, walletId: string): Promise<Map<string, boolean>> {
  const payees = await db.rows<{ payee: string }>(sql`
    select (select payee from payments where id = payment_id) from (
      select payment_id, turn, money from entries where wallet_id = ${walletId} and index is null order by turn limit ${MAX_ENTRIES}
    ) due where money = 'paid' group by 1 order by min(turn) limit ${MAX_PAYEES}`);
  return new Map(
    await Promise.all(
      payees.map(async ({ payee }) => [payee, !(await chain.readPayee(payee)).canReceive] as const),
    ),
  );
}

function readDue(tx: Transaction, walletId: string): Promise<Due[]> {
  return tx.rows<Due>(sql`
    select e.payment_id, e.outcome, e.money, e.created_at, s.amount, s.protocol, s.endpoint_hash, s.parent_id, s.is_keyed, p.payee, p.signature,
      (select chain_id from evm_cursors where network = s.network) as evm_chain_id
    from (select * from entries where wallet_id = ${walletId} and index is null order by turn limit ${MAX_ENTRIES}) e,
      lateral (select * from spends where id = e.payment_id limit 1) s,
      lateral (select * from payments where id = e.payment_id limit 1) p
    order by e.turn`);
}

function transfersOf(taken: Due[], payees: Map<string, boolean>): PlannedTransfer[] {
  const sums = new Map<string, bigint>();
  for (const { money, payee, amount } of taken) {
    if (money === 'paid') sums.set(payee, (sums.get(payee) ?? 0n) + amount);
  }
  return [...sums].map(([to, amount]) => ({
    to,
    amount: String(amount),
    createsAccount: payees.get(to) ?? false,
  }));
}

export function isResting({ rests_until }: LedgerRow): boolean {
  return rests_until !== null && rests_until.getTime() > clock.now();
}

/** The most payees, and the most keyed requests, that a plan may pay. */
interface Room {
  payees: number;
  tags: number;
}

/** In their order, the payments that there is room for, and every entry that moves no money. */
function take(due: Due[], known: Map<string, boolean>, room: Room): { taken: Due[]; tags: Set<string> } {
  const payees = new Set([...known.keys()].slice(0, room.payees));
  const tags = new Set<string>();
  let isFull = false;
  const taken = due.filter(({ payment_id, money, payee, is_keyed }) => {
    if (money !== 'paid') return true;
    if (isFull || !payees.has(payee)) return false;
    const tag = shortTagOf(payment_id);
    isFull = is_keyed && !tags.has(tag) && tags.size === room.tags;
    if (is_keyed && !isFull) tags.add(tag);
    return !isFull;
  });
  return { taken, tags };
}

/** A plan, still without its root. */
function draft(
  { wallet, ledger, policy, due, now }: Books,
  payees: Map<string, boolean>,
  room: Room,
): { plan: Plan; taken: Due[] } {
  const { taken, tags } = take(due, payees, room);
  const transfers = transfersOf(taken, payees);
  // After a restore there can be more to report than the entries add up to, since some of them are lost.
  const hasAll = due.length < MAX_ENTRIES && taken.length > 0;
  const listed = totalOf(taken.filter(({ money }) => money === 'reported'));
  const reported = hasAll ? reportable(wallet) : least(listed, reportable(wallet));
  const wanted = moveFor(wallet, policy, {
    now,
    fills: !isFlushed(wallet),
    unreported: reportable(wallet) - reported,
  });
  const isNeeded = wanted < 0n && transfers.length > 0;
  const opens = ledger.opened_slot === null;
  const plan: Plan = {
    number: Number(ledger.plans_made) + 1,
    opens,
    floatLimit: opens || ledger.float_limit !== wallet.float_limit ? String(wallet.float_limit) : null,
    move: String(isNeeded || !isResting(ledger) ? wanted : 0n),
    batch:
      taken.length > 0
        ? {
            count: taken.length,
            root: '00'.repeat(32),
            reported: String(reported),
            transfers,
            tags: [...tags],
          }
        : null,
  };
  return { plan, taken };
}

function largestDraft(
  solana: Solana,
  keys: LedgerKeys,
  books: Books,
  payees: Map<string, boolean>,
): ReturnType<typeof draft> {
  const { wallet, ledger } = books;
  const room = {
    payees: wallet.frozen ? 0 : Math.min(payees.size, ledger.max_payees ?? MAX_PAYEES),
    tags: MAX_TAGS,
  };
  for (;;) {
    const drafted = draft(books, payees, room);
    const { transfers = [], tags = [] } = drafted.plan.batch ?? {};
    // One transfer and its tag fit beside all else that a plan can hold.
    const isLeast = transfers.length <= 1 && tags.length <= 1;
    if (isLeast || fitsOneTransaction(instructionsOf(solana, keys, ledger, drafted.plan))) return drafted;
    if (tags.length > transfers.length) room.tags = tags.length - Math.ceil(tags.length / 10);
    else room.payees -= 1;
  }
}

/** Gives the entries their places and their bytes. Returns their root. */
function fixEntries(
  { chain }: Solana,
  tx: Transaction,
  { wallet, ledger, now }: Books,
  taken: Due[],
): Buffer {
  const encoded = taken.map((due, position) =>
    encodeEntry({
      wallet: chain.program.addresses.wallet(chainIdOf(wallet)).toBase58(),
      index: ledger.entry_count + BigInt(position),
      amount: due.amount,
      time: BigInt(due.money === 'paid' ? now : Math.floor(due.created_at.getTime() / 1000)),
      outcome: due.outcome,
      protocol: due.protocol,
      endpointHash: due.endpoint_hash,
      network: due.evm_chain_id ? `eip155:${due.evm_chain_id}` : chain.cluster.caip2,
      paymentId: due.payment_id,
      to: due.payee,
      transferId: due.outcome === 'settled' && due.money !== 'paid' ? due.signature : null,
      parentId: due.parent_id,
    }),
  );
  tx.write(sql`
    update entries set index = ${ledger.entry_count}::bigint + n - 1, bytes = given.bytes
    from unnest(${taken.map(({ payment_id }) => payment_id)}::id[], ${encoded}::bytea[]) with ordinality as given (id, bytes, n)
    where payment_id = given.id`);
  return entriesRoot(encoded.map(entryLeaf));
}

/** The plan in flight, or else a new one for all that is due. Undefined if there is nothing to do. */
export async function planNext(
  solana: Solana,
  known: WalletRow,
  keys: LedgerKeys,
): Promise<Planned | undefined> {
  const [payees, now] = await Promise.all([nextPayees(solana, known.id), solana.chain.now()]);
  return solana.db.transaction(async (tx) => {
    const [wallet, ledger, due] = await Promise.all([
      lockWallet(tx, known.id),
      readLedger(tx, known.id),
      readDue(tx, known.id),
    ]);
    if (ledger.plan) return { wallet, ledger, plan: ledger.plan };
    const books = { wallet, ledger, due, now, policy: await rulesOf(tx, wallet) };
    const { plan, taken } = largestDraft(solana, keys, books, payees);
    if (!plan.batch && plan.move === '0' && plan.floatLimit === null) return undefined;

    if (plan.batch) plan.batch.root = fixEntries(solana, tx, books, taken).toString('hex');
    saveLedger(tx, ledger, { plan, plans_made: BigInt(plan.number) });
    const batches_formed = greatest(wallet.batches_formed, ledger.batch_count + (plan.batch ? 1n : 0n));
    return {
      wallet: saveWallet(tx, wallet, { float_moving: BigInt(plan.move), batches_formed }),
      ledger,
      plan,
    };
  });
}
