// Which transaction opened, changed or ended a record, a hold or an escrow. Anyone can name its address in any number
// of transactions, before and after. So a place in its history proves nothing, and each is read for what it did.

import type { PublicKey } from '@solana/web3.js';
import { sql } from '../../../platform/db/database.js';
import type { Landed } from '../../rail.js';
import { withRetries } from '../node/connection.js';
import type { BalanceChange } from '../node/effects.js';
import { eventsOf, successesAt } from '../node/history.js';
import { ifUnreadable, Unreadable } from '../node/unreadable.js';
import type { LedgerEntry, ProgramEvent } from '../program/index.js';
import type { Sources } from '../solana.js';

type EntryEvent = Extract<ProgramEvent, { sequence: bigint }>;

/** How many transactions are read for a hold's transfer. The record proves the payment, so a flood must not hold it up. */
const MAX_TRANSFER_LOOKS = 25;

/** The successful transactions that named an address, newest first, apart by whether the books have them. */
async function landingsAt(
  { db, chain }: Sources,
  address: PublicKey,
): Promise<{ own: Landed[]; others: Landed[] }> {
  const landings = await withRetries(async () => {
    const listed = await successesAt(chain, address);
    if (listed.length === 0) throw new Error(`it lists no transaction for ${address.toBase58()} yet`);
    return listed;
  });
  const rows = await db.rows<{ signature: string }>(sql`
    select signature from chain_transactions where signature = any(${landings.map(({ signature }) => signature)})`);
  const stored = new Set(rows.map(({ signature }) => signature));
  return {
    own: landings.filter(({ signature }) => stored.has(signature)),
    others: landings.filter(({ signature }) => !stored.has(signature)),
  };
}

async function firstThatMoves(
  { chain }: Sources,
  vault: PublicKey,
  landings: Landed[],
  isIt: (moved: BalanceChange) => boolean,
): Promise<Landed | undefined> {
  for (const landed of landings) {
    const effects = await chain.effectsOf(landed.signature).catch(ifUnreadable);
    const moved = effects instanceof Unreadable ? undefined : effects.changes.get(vault.toBase58());
    if (moved && isIt(moved)) return landed;
  }
  return undefined;
}

/** The transaction that ended a hold or an escrow. */
export async function closingOf(sources: Sources, vault: PublicKey): Promise<Landed> {
  const { own, others } = await landingsAt(sources, vault);
  const closing = await firstThatMoves(sources, vault, [...own, ...others], ({ isClosed }) => isClosed);
  if (!closing) throw new Error(`The node does not show what closed ${vault.toBase58()} yet`);
  return closing;
}

/**
 * The transaction that paid out of a closed hold, or its closing if that is buried. Its id is the fee payer's
 * signature, which we do not know if the seller sponsored it. It alone takes money out and leaves the vault open.
 */
export async function transferOutOf(sources: Sources, vault: PublicKey): Promise<Landed> {
  const { own, others } = await landingsAt(sources, vault);
  // Our own storefront stores the transfers that it sends.
  const candidates = [...others.slice(0, MAX_TRANSFER_LOOKS), ...own];
  const transfer = await firstThatMoves(
    sources,
    vault,
    candidates,
    ({ change, isClosed }) => change < 0n && !isClosed,
  );
  if (transfer) return transfer;
  if (others.length === 0)
    throw new Error(`The node does not show the transfer out of ${vault.toBase58()} yet`);
  return closingOf(sources, vault);
}

/** The transaction in which the program said one of these things of an entry. Only for what needs an owner's signature. */
async function eventAt(
  sources: Sources,
  address: PublicKey,
  entry: LedgerEntry,
  isIt: (event: EntryEvent) => boolean,
): Promise<(Landed & { event: EntryEvent }) | undefined> {
  const { own, others } = await landingsAt(sources, address);
  for (const landed of [...own.reverse(), ...others.reverse()]) {
    for (const event of await eventsOf(sources.chain, landed.signature)) {
      if (!('sequence' in event) || event.sequence !== entry.sequence) continue;
      if (event.agentWallet.equals(entry.agentWallet) && isIt(event)) return { ...landed, event };
    }
  }
  return undefined;
}

export function disputeOf(
  sources: Sources,
  address: PublicKey,
  entry: LedgerEntry,
): Promise<Landed | undefined> {
  return eventAt(sources, address, entry, ({ name }) => name === 'EscrowDisputed');
}

/** How a sequence was taken. A record no longer says whether it was a hold or an escrow, nor for how much. */
export interface Opening extends Landed {
  kind: 'settlement' | 'violation' | 'hold' | 'escrow';
  amount: bigint;
  /** On the chain's clock. */
  at: number;
}

const OPENING_EVENTS: Record<string, Opening['kind']> = {
  PaymentSettled: 'settlement',
  PolicyViolationRecorded: 'violation',
  HoldOpened: 'hold',
  EscrowCreated: 'escrow',
};

export async function openingOf(
  sources: Sources,
  address: PublicKey,
  entry: LedgerEntry,
): Promise<Opening | undefined> {
  const found = await eventAt(sources, address, entry, ({ name }) => name in OPENING_EVENTS);
  const kind = found && OPENING_EVENTS[found.event.name];
  if (!found || !kind) return undefined;
  const { event, ...landed } = found;
  return { ...landed, kind, amount: event.amountUsdc, at: event.timestamp };
}
