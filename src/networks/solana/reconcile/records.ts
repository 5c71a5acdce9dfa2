import { formatAmount } from '../../../contracts/amount.js';
import { hasMovedOn } from '../../../contracts/workflows/escrow.js';
import { sql } from '../../../platform/db/database.js';
import { markOutOfSync } from '../../../store/out-of-sync.js';
import { readEscrow, readPayment, type SpendRow } from '../../../store/spends.js';
import type { WalletRow } from '../../../store/wallets.js';
import type { Purchase } from '../../rail.js';
import type { Change, FoundSpend, Recovery } from '../../recovery.js';
import { describeEntry } from '../audit/spend.js';
import type { Chain } from '../chain.js';
import { ZERO_HASH } from '../program/index.js';
import { settlementOfRecord } from '../rails/direct.js';
import { statusOn } from '../rails/escrow.js';
import { settlementOfHold } from '../rails/hold.js';
import type { Opening } from '../rails/landings.js';
import { recordedSettlement, type WrittenEntry } from '../rails/records.js';
import type { Solana } from '../solana.js';
import { chainIdOf } from '../wallets/addresses.js';
import { type FoundEntry, findEntries, requireOpening } from './find-entries.js';

/** The spend that a record belongs to, if the books have it. One that has another record was paid twice. */
function spendOf({ db }: Solana, { wallet, entry }: FoundEntry): Promise<SpendRow | undefined> {
  return db.first<SpendRow>(sql`
    select * from spends where wallet_id = ${wallet.id} and (
      (sequence = ${entry.sequence} and coalesce(reference, id) = ${entry.reference})
      or (id = ${entry.reference} and record_address is null and state <> 'charged'))
    order by sequence = ${entry.sequence} desc nulls last limit 1`);
}

function asFound({ program }: Chain, { wallet, entry, account }: FoundEntry, opening: Opening): FoundSpend {
  const { reference, sequence, endpointHash, protocol } = entry;
  const hasVault = opening.kind === 'hold' || opening.kind === 'escrow';
  return {
    ...opening,
    wallet,
    network: 'solana',
    via: opening.kind === 'hold' ? 'hold' : null,
    reference,
    sequence,
    lastSequence: account.paymentSequence,
    payee: entry.payee.toBase58(),
    endpointHash,
    protocol,
    parentRecord: entry.parentPayment?.toBase58() ?? null,
    vault: hasVault ? program.addresses.vault(chainIdOf(wallet), sequence).toBase58() : null,
    endsAt: entry.kind === 'escrow' ? entry.deadline : entry.kind === 'record' ? entry.settledAt : opening.at,
    proofHash:
      entry.kind === 'escrow' && !entry.proofHash.equals(ZERO_HASH) ? entry.proofHash.toString('hex') : null,
  };
}

async function storedPurchase({ db, vault }: Solana, id: string): Promise<Purchase> {
  const { offer, transfer } = await db.one<{ offer: string; transfer: string | null }>(
    sql`select offer, transfer from paid_calls where id = ${id}`,
  );
  return {
    payment: await readPayment(db, id),
    offer: JSON.parse(vault.openText(offer)),
    transfer: transfer && vault.openText(transfer),
  };
}

async function book(
  solana: Solana,
  recovery: Recovery,
  id: string,
  found: FoundEntry,
  { kind, at, amount, signature, slot }: Opening,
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
  if (kind === 'violation') await recovery.bookViolation(id, written);
  if (kind === 'settlement') await recovery.bookSpend(id, settlementOfRecord(written));
  // The call's workflow closes a hold that is still open.
  if (kind === 'hold' && entry.kind === 'record')
    await recovery.bookSpend(
      id,
      await settlementOfHold(solana, await storedPurchase(solana, id), { ...found, record: entry }),
    );
  if (kind === 'escrow') {
    await recovery.bookSpend(id, recordedSettlement(written, { paid: amount, at }));
    await recovery.followEscrow(id);
  }
}

/** An open hold that the books know of is the business of its workflow. */
async function isFollowed({ db }: Solana, known: SpendRow, { entry }: FoundEntry): Promise<boolean> {
  if (entry.kind !== 'hold' || known.state !== 'reserved' || known.sequence !== entry.sequence) return false;
  const opened = await db.first(sql`
    select from paid_calls where id = ${known.id} and (opened_slot is not null
      or exists (select from chain_transactions where operation_id = ${`${known.id}/hold/${entry.sequence}`}))`);
  return opened !== undefined;
}

async function changeFor(solana: Solana, recovery: Recovery, found: FoundEntry): Promise<Change | undefined> {
  const { wallet, entry } = found;
  const known = await spendOf(solana, found);
  if (known?.record_address || (known && (await isFollowed(solana, known, found)))) return undefined;
  if (known?.state === 'charged') {
    const escrow = await readEscrow(solana.db, known.id);
    if (entry.kind === 'hold' || !hasMovedOn(escrow.status, statusOn(entry))) return undefined;
    const message = `follow it from ${escrow.status}: the chain has ${entry.kind === 'escrow' ? 'a dispute' : describeEntry(entry)}`;
    return { kind: 'escrow', id: known.id, message, apply: () => recovery.followEscrow(known.id) };
  }

  const opening = await requireOpening(solana, found);
  const what = `${describeEntry(entry)} for ${formatAmount(opening.amount)} USDC at sequence ${entry.sequence} of ${wallet.agent_id}`;
  const isInFlight =
    known?.sequence === entry.sequence &&
    known.state === (opening.kind === 'violation' ? 'blocked' : 'reserved');
  return {
    kind: opening.kind === 'escrow' ? 'escrow' : 'payment',
    id: known?.id ?? entry.reference,
    message: `${known ? 'finish it' : 'take it in'}: the chain has ${what}`,
    async apply() {
      if (!isInFlight) await markOutOfSync(solana, wallet.id, `the database lacked ${what}`);
      const isOnlyUnbooked = isInFlight && (opening.kind === 'settlement' || opening.kind === 'violation');
      const id =
        known && isOnlyUnbooked
          ? known.id
          : await recovery.takeInSpend(asFound(solana.chain, found, opening), known);
      await book(solana, recovery, id, found, opening);
    },
  };
}

/** In the order in which they were asked for, so that a parent comes before its children, whatever their wallets. */
export async function* recordChanges(
  solana: Solana,
  recovery: Recovery,
  wallets: WalletRow[],
): AsyncGenerator<Change> {
  const found: FoundEntry[] = [];
  for (const wallet of wallets) found.push(...(await findEntries(solana, wallet)));
  const timeOf = ({ entry }: FoundEntry): string =>
    `${entry.reference.slice('pay_'.length)} ${String(entry.sequence).padStart(20, '0')}`;
  for (const one of found.sort((a, b) => (timeOf(a) < timeOf(b) ? -1 : 1))) {
    const change = await changeFor(solana, recovery, one);
    if (change) yield change;
  }
}
