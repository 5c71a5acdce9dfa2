import { formatAmount } from '../../contracts/amount.js';
import { sql } from '../../platform/db/database.js';
import { describeEntry } from '../audit/spend.js';
import { entryOf, followChain, isBehind } from '../escrows/follow.js';
import { bookLock } from '../escrows/lock.js';
import { transition as escrowTransition, readEscrow } from '../escrows/store.js';
import type { Opening } from '../ledger/landings.js';
import { bookSettlement } from '../ledger/payments.js';
import type { WrittenEntry } from '../ledger/records.js';
import { bookRefusal } from '../ledger/violation.js';
import { bookRecordOfHold } from '../paid-calls/close.js';
import { stopChildren } from '../payments/stop.js';
import { readPayment } from '../payments/store.js';
import { transition as paymentTransition } from '../payments/transitions.js';
import type { Services } from '../services.js';
import { lockSpend, type SpendRow } from '../spending/store.js';
import { markAhead } from '../wallets/ahead.js';
import type { WalletRow } from '../wallets/store.js';
import type { Change } from './change.js';
import { type FoundEntry, findEntries, requireOpening } from './find-entries.js';
import { spendOf, takeIn } from './take-in.js';

async function isEscrow({ db }: Services, id: string): Promise<boolean> {
  return (await db.first(sql`select from escrows where id = ${id}`)) !== undefined;
}

async function followEscrow(services: Services, id: string): Promise<void> {
  const before = await readEscrow(services.db, id);
  const { status, signature, to_wallet_id } = await followChain(
    services,
    before,
    await entryOf(services.chain, before),
  );
  // Its receiver may have taken the release for a deposit, if the sender was unknown then.
  if (status === 'released')
    await services.db.run(
      sql`delete from deposits where wallet_id = ${to_wallet_id} and signature = ${signature}`,
    );
}

async function book(
  services: Services,
  id: string,
  found: FoundEntry,
  { kind, at, signature, slot }: Opening,
): Promise<void> {
  const { entry, account } = found;
  const written: WrittenEntry = {
    status: 'written',
    entry,
    account,
    address: found.address.toBase58(),
    signature,
    slot,
  };
  if (kind === 'settlement') await bookSettlement(services, id, written);
  // The call's workflow closes a hold that is still open.
  if (kind === 'hold' && entry.kind === 'record')
    await bookRecordOfHold(services, id, { ...found, record: entry });
  if (kind === 'escrow') {
    await services.db.transaction(async (tx) => {
      const locked = await lockSpend(tx, id);
      if (locked.spend.state === 'reserved')
        await bookLock(services, tx, locked, await readEscrow(tx, id), written, at);
    });
    await followEscrow(services, id);
  }
  if (kind !== 'violation') return;
  if (await isEscrow(services, id)) {
    await bookRefusal(
      services,
      (db) => readEscrow(db, id),
      written,
      (...change) => escrowTransition(services, ...change),
    );
  } else {
    await bookRefusal(
      services,
      (db) => readPayment(db, id),
      written,
      (...change) => paymentTransition(services, ...change),
    );
    await stopChildren(services, id);
  }
}

/** An open hold that the books know of is the business of its workflow. */
async function isFollowed({ db }: Services, known: SpendRow, { entry }: FoundEntry): Promise<boolean> {
  if (entry.kind !== 'hold' || known.state !== 'reserved' || known.sequence !== entry.sequence) return false;
  const opened = await db.first(sql`
    select from paid_calls where id = ${known.id} and (opened_slot is not null
      or exists (select from chain_transactions where operation_id = ${`${known.id}/hold/${entry.sequence}`}))`);
  return opened !== undefined;
}

async function changeFor(services: Services, found: FoundEntry): Promise<Change | undefined> {
  const { wallet, entry } = found;
  const known = await spendOf(services, found);
  if (known?.record_address || (known && (await isFollowed(services, known, found)))) return undefined;
  if (known?.state === 'charged') {
    const escrow = await readEscrow(services.db, known.id);
    if (entry.kind === 'hold' || !isBehind(escrow, entry)) return undefined;
    const message = `follow it from ${escrow.status}: the chain has ${entry.kind === 'escrow' ? 'a dispute' : describeEntry(entry)}`;
    return { kind: 'escrow', id: known.id, message, apply: () => followEscrow(services, known.id) };
  }

  const opening = await requireOpening(services, found);
  const what = `${describeEntry(entry)} for ${formatAmount(opening.amount)} USDC at sequence ${entry.sequence} of ${wallet.agent_id}`;
  const isInFlight =
    known?.sequence === entry.sequence &&
    known.state === (opening.kind === 'violation' ? 'blocked' : 'reserved');
  return {
    kind: opening.kind === 'escrow' ? 'escrow' : 'payment',
    id: known?.id ?? entry.reference,
    message: `${known ? 'finish it' : 'take it in'}: the chain has ${what}`,
    async apply() {
      if (!isInFlight) await markAhead(services, wallet.id, `the database lacked ${what}`);
      const isOnlyUnbooked = isInFlight && (opening.kind === 'settlement' || opening.kind === 'violation');
      const id = known && isOnlyUnbooked ? known.id : await takeIn(services, found, opening, known);
      await book(services, id, found, opening);
    },
  };
}

/** In the order in which they were asked for, so that a parent comes before its children, whatever their wallets. */
export async function* entryChanges(services: Services, wallets: WalletRow[]): AsyncGenerator<Change> {
  const found: FoundEntry[] = [];
  for (const wallet of wallets) found.push(...(await findEntries(services, wallet)));
  const timeOf = ({ entry }: FoundEntry): string =>
    `${entry.reference.slice('pay_'.length)} ${String(entry.sequence).padStart(20, '0')}`;
  for (const one of found.sort((a, b) => (timeOf(a) < timeOf(b) ? -1 : 1))) {
    const change = await changeFor(services, one);
    if (change) yield change;
  }
}
