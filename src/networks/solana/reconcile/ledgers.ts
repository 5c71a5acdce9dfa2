// A root cannot give back forgotten entries. So a ledger's books adopt the account's peaks, counts and totals, and the
// money that left in forgotten batches is booked as a gap.

import { formatAmount, greatest } from '../../../contracts/amount.js';
import { sql, type Transaction } from '../../../platform/db/database.js';
import { markOutOfSync } from '../../../store/out-of-sync.js';
import { lockWallet, saveWallet, type WalletRow } from '../../../store/wallets.js';
import type { Landed } from '../../rail.js';
import type { Change, Reconciliation, Recovery } from '../../recovery.js';
import { ANY_PAYEE } from '../../recovery.js';
import { bookPlan, lockPlan } from '../ledger/book-plan.js';
import { unplan } from '../ledger/drop-plan.js';
import { climb, peakPlaces, readPeaks, saveNodes } from '../ledger/mountains.js';
import type { Planned } from '../ledger/plan.js';
import { headerOf, operationIdOf } from '../ledger/plan-terms.js';
import { findLedger, readLedger, saveLedger, withLedger } from '../ledger/store.js';
import { logOf } from '../node/history.js';
import type { Ledger } from '../program/index.js';
import type { Solana } from '../solana.js';
import { tagsInBatch } from '../tags.js';
import { type Addressed, chainIdOf } from '../wallets/addresses.js';
import { type OnChain, readLedgerOnChain } from '../wallets/on-chain.js';
import { floatChanges } from './floats.js';

interface Appended extends Landed {
  leaf: Buffer;
  at: number;
  /** Of the keyed requests that it paid. Undefined if it does not say. */
  tags: string[] | undefined;
}

/** By number, the batches from `first` on that the node's history still has. */
async function appendedSince(
  { chain }: Solana,
  wallet: WalletRow,
  first: bigint,
): Promise<Map<bigint, Appended>> {
  const found = new Map<bigint, Appended>();
  for await (const page of chain.history(
    chain.program.addresses.ledger(chainIdOf(wallet)).toBase58(),
    undefined,
  )) {
    for (const { signature, slot } of page.filter(({ hasFailed }) => !hasFailed)) {
      const { events, label } = await logOf(chain, signature);
      for (const event of events) {
        if (event.name !== 'BatchAppended' || event.agentWallet.toBase58() !== wallet.address) continue;
        const tags = event.paid === 0n ? [] : tagsInBatch(label);
        found.set(event.number, { signature, slot, leaf: event.leaf, at: event.timestamp, tags });
        if (event.number <= first) return found;
      }
    }
  }
  return found;
}

async function ownLanding({ db, chain }: Solana, { ledger, plan }: Planned): Promise<Landed | undefined> {
  const live = await db.first<{ signature: string }>(sql`
    select signature from chain_transactions where operation_id = ${operationIdOf(ledger, plan)} and fate is null`);
  const landing = live && (await chain.pastLanding(live.signature));
  return live && landing && !landing.error ? { ...live, slot: landing.slot } : undefined;
}

/** Ends a stored plan that the chain has passed. `hasLanded` says whether it was that very plan. */
async function planChange(
  solana: Solana,
  planned: Planned,
  { account, ledger: found }: { account: NonNullable<OnChain['account']>; ledger: Ledger },
): Promise<(Change & { hasLanded: boolean }) | undefined> {
  const { wallet, ledger, plan } = planned;
  const isPassed = found.batchCount > ledger.batch_count;
  if (!isPassed && !(plan.opens && !plan.batch)) return undefined;
  const appended = isPassed
    ? (await appendedSince(solana, wallet, ledger.batch_count)).get(ledger.batch_count)
    : undefined;
  const isSame = plan.batch && appended?.leaf.equals(headerOf(ledger, plan.batch).leaf);
  const landed = (await ownLanding(solana, planned)) ?? (isSame ? appended : undefined);
  const subject = { kind: 'wallet', id: wallet.id } as const;
  if (landed) {
    const apply = (): Promise<unknown> =>
      bookPlan(solana, planned, { ...landed, account, at: appended?.at ?? found.appendedAt });
    return {
      ...subject,
      hasLanded: true,
      message: `finish the transaction of its ledger: ${landed.signature} has landed`,
      apply,
    };
  }
  const apply = (): Promise<void> =>
    solana.db.transaction(async (tx) => {
      if (await lockPlan(tx, planned)) unplan(tx, planned);
    });
  return {
    ...subject,
    hasLanded: false,
    message: 'give up the stored transaction of its ledger: the chain has another',
    apply,
  };
}

/** Whether the wallet was compact is not on the chain. One that has money out in its float is taken to be. */
async function takeInLedger(solana: Solana, wallet: WalletRow, found: Ledger): Promise<void> {
  await withLedger(solana, wallet);
  await solana.db.transaction(async (tx) => {
    const locked = await lockWallet(tx, wallet.id);
    saveLedger(tx, { wallet_id: wallet.id }, { opened_slot: 0n, float_limit: found.floatLimit });
    saveWallet(tx, locked, {
      float_limit: found.floatLimit,
      ledger: found.outstanding > 0n ? 'compact' : locked.ledger,
    });
  });
}

/** With the forgotten batches' leaves the earlier entries keep their proofs. Without, only the peaks are known. */
async function adoptNodes(
  tx: Transaction,
  walletId: string,
  from: bigint,
  found: Ledger,
  appended: Map<bigint, Appended>,
): Promise<void> {
  let peaks = await readPeaks(tx, walletId, from);
  for (let number = from; number < found.batchCount; number += 1n) {
    const leaf = appended.get(number)?.leaf;
    if (!leaf) break;
    const climbed = climb(peaks, number, leaf);
    saveNodes(tx, walletId, climbed.added);
    peaks = climbed.peaks;
  }
  saveNodes(
    tx,
    walletId,
    peakPlaces(found.batchCount).map((place) => ({
      ...place,
      hash: found.peaks[place.height] ?? Buffer.of(),
    })),
  );
}

async function bookGap(
  solana: Solana,
  recovery: Recovery,
  wallet: WalletRow,
  from: bigint,
  found: Ledger,
): Promise<void> {
  await markOutOfSync(solana, wallet.id, 'the database lacked batches of its ledger');
  const appended = await appendedSince(solana, wallet, from);
  await solana.db.transaction(async (tx) => {
    const [locked, ledger] = await Promise.all([lockWallet(tx, wallet.id), readLedger(tx, wallet.id)]);
    if (ledger.plan || ledger.batch_count !== from) return;
    const amount = found.totalPaid - ledger.total_paid;
    await adoptNodes(tx, wallet.id, from, found, appended);
    const name = `${from}-${found.batchCount - 1n}`;
    const told = Array.from(
      { length: Number(found.batchCount - from) },
      (_, index) => appended.get(from + BigInt(index))?.tags,
    );
    await recovery.bookGap(tx, {
      org_id: wallet.org_id,
      wallet_id: wallet.id,
      network: 'solana',
      pocket: 'available',
      name,
      amount,
      isUncounted: false,
      tags: told.flatMap((tags) => tags ?? []),
      untagged: amount > 0n && told.includes(undefined) ? [ANY_PAYEE] : [],
    });
    saveLedger(tx, ledger, {
      batch_count: found.batchCount,
      entry_count: found.entryCount,
      total_paid: found.totalPaid,
      total_reported: found.totalReported,
      commitment: found.commitment,
      float_limit: found.floatLimit,
    });
    saveWallet(tx, locked, {
      batches_formed: found.batchCount,
      unappended: greatest(0n, locked.unappended - (found.totalReported - ledger.total_reported)),
    });
  });
}

/** Returns the wallet with its float's addresses, which the books may lack until the changes are applied. */
export async function* ledgerChanges(
  solana: Solana,
  { recovery, withGaps }: Reconciliation,
  stored: Addressed,
): AsyncGenerator<Change, Addressed> {
  const { account, ledger: found } = await readLedgerOnChain(solana.chain, chainIdOf(stored));
  if (!account || !found) return stored;
  const books = await findLedger(solana.db, stored.id);
  const subject = { kind: 'wallet', id: stored.id } as const;
  const ending = books?.plan
    ? await planChange(
        solana,
        { wallet: stored, ledger: books, plan: books.plan },
        { account, ledger: found },
      )
    : undefined;
  if (ending) yield ending;
  const landed = ending?.hasLanded ? books?.plan : undefined;
  if ((books?.opened_slot ?? null) === null && !landed && (ending || !books?.plan))
    yield {
      ...subject,
      message: 'take in its ledger and its float',
      apply: () => takeInLedger(solana, stored, found),
    };

  const wallet = {
    ...stored,
    spender: found.spender.toBase58(),
    float_account: found.floatAccount.toBase58(),
  };
  // Before the batches, whose reports are taken off what has left the float.
  if (yield* floatChanges(solana, recovery, wallet)) withGaps.add(wallet.id);
  const header = books && landed?.batch ? headerOf(books, landed.batch) : undefined;
  const from = (books?.batch_count ?? 0n) + (header ? 1n : 0n);
  if (found.batchCount > from) {
    const paid = found.totalPaid - (books?.total_paid ?? 0n) - (header?.paid ?? 0n);
    const entries = found.entryCount - (books?.entry_count ?? 0n) - BigInt(header?.count ?? 0);
    if (paid > 0n) withGaps.add(wallet.id);
    const message = `book a gap: batches ${from} to ${found.batchCount - 1n} paid ${formatAmount(paid)} USDC, and their ${entries} entries are lost`;
    yield { ...subject, message, apply: () => bookGap(solana, recovery, stored, from, found) };
  }

  return wallet;
}
