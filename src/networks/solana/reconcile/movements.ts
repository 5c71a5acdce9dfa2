// Fundings, withdrawals and deposits have no record. They are found in the history of the wallet's USDC account.

import { formatAmount } from '../../../contracts/amount.js';
import { newId } from '../../../contracts/ids.js';
import { keylessActor } from '../../../contracts/schemas/activity.js';
import { sql } from '../../../platform/db/database.js';
import { accountOf, readAccounts } from '../../../store/accounts.js';
import type { OrgRow } from '../../../store/orgs.js';
import type { TransferRow } from '../../../store/transfers.js';
import type { WalletRow } from '../../../store/wallets.js';
import type { Landed } from '../../rail.js';
import type { Change } from '../../recovery.js';
import { readTransaction } from '../node/read-transaction.js';
import { ifUnreadable, Unreadable } from '../node/unreadable.js';
import type { Solana } from '../solana.js';
import { type Addressed, chainIdOf, treasuryOf } from '../wallets/addresses.js';
import { type DepositReading, depositIn } from '../watcher/amount.js';
import { unexplainedPages, unexplainedSince } from '../watcher/history.js';
import { bookArrival, forgottenWithdrawal, takeInTransfer, transferIn } from '../watcher/transfers.js';
import { forgetUnread, noteUnread, type Unread, unreadOf } from '../watcher/unread.js';
import type { Watched } from '../watcher/watched.js';

/** Whether the transaction is a payment, a hold, an escrow or one of the wallet's ledger. Those are taken in elsewhere. */
async function isEntry({ chain }: Solana, wallet: WalletRow, signature: string): Promise<boolean> {
  const { meta, transaction } = await readTransaction(chain.connection, signature);
  const ledger = chain.program.addresses.ledger(chainIdOf(wallet));
  if (transaction.message.staticAccountKeys.some((key) => key.equals(ledger))) return true;
  return chain.program.decodeEvents(meta.logMessages ?? []).some((event) => 'sequence' in event);
}

async function transferChange(
  solana: Solana,
  wallet: Addressed,
  landed: Landed,
  { effects, transferId, isGuardians }: DepositReading,
): Promise<Change | undefined> {
  const rise = effects.changes.get(wallet.token_account)?.change ?? 0n;
  if (!transferId && (rise >= 0n || (await isEntry(solana, wallet, landed.signature)))) return undefined;
  const rows = await solana.db.rows<TransferRow>(sql`
    select * from transfers where wallet_id = ${wallet.id} and (id = ${transferId} or signature = ${landed.signature})`);
  if (rows.some(({ signature }) => signature === landed.signature)) return undefined;

  // One whose id is confirmed under another signature was made twice, and the books must show both.
  const id = transferId && rows[0]?.status !== 'confirmed' ? transferId : newId('trf');
  const terms = {
    ...transferIn({ ...wallet, wallet_id: wallet.id }, id, effects),
    requested_by: isGuardians ? keylessActor('guardian', wallet.guardian) : null,
  };
  const { recipient } = terms;
  const what = `a ${terms.kind} of ${formatAmount(terms.amount)} USDC ${recipient === null ? 'for' : `to ${recipient} from`} ${wallet.agent_id}`;
  const warning =
    transferId || isGuardians
      ? ''
      : '. Purser did not make it: someone else may hold the key of the organisation';
  return {
    kind: 'transfer',
    id,
    message: `${rows[0]?.id === id ? 'finish it' : 'take it in'}: ${landed.signature} is ${what}${warning}`,
    apply: () => takeInTransfer(solana, terms, landed),
  };
}

function depositChange(
  solana: Solana,
  watched: Watched,
  wallet: WalletRow | undefined,
  landed: Landed,
  reading: DepositReading,
): Change {
  return {
    kind: 'deposit',
    id: landed.signature,
    message: `take in ${formatAmount(reading.amount)} USDC for ${wallet?.agent_id ?? 'the treasury'}`,
    apply: () => bookArrival(solana, watched, landed, reading),
  };
}

/**
 * Deposits that a scan has passed without booking them, as release 1.1.0 did when a stranger closed an account beside
 * one. While the chain holds more than the books, the history is read further back. `found` are reported already.
 */
async function* passedDeposits(
  solana: Solana,
  watched: Watched,
  wallet: WalletRow | undefined,
  found: Set<string>,
): AsyncGenerator<Change> {
  const { db, chain } = solana;
  // A forgotten wallet has no books to compare until it is taken in.
  if (wallet && !(await db.first(sql`select from wallets where id = ${wallet.id}`))) return;
  const books = await readAccounts(db, watched.wallet_id ?? watched.org_id);
  let surplus = (await chain.balanceOf(watched.token_account)) - accountOf(books, 'solana').balance;
  if (surplus <= 0n) return;
  for await (const { unexplained } of unexplainedPages(solana, watched.token_account, undefined)) {
    for (const landed of unexplained) {
      const reading = await depositIn(solana, watched, landed.signature).catch(ifUnreadable);
      if (reading instanceof Unreadable || !isDeposit(reading, wallet)) continue;
      if (!found.has(landed.signature)) yield depositChange(solana, watched, wallet, landed, reading);
      surplus -= reading.amount;
      if (surplus <= 0n) return;
    }
  }
}

/** The books may lack the wallet's spender, and would then take a return of its float for a deposit. */
function isDeposit({ amount, effects }: DepositReading, wallet: WalletRow | undefined): boolean {
  return amount > 0n && !effects.signers.includes(wallet?.spender ?? '');
}

/** For the treasury, `wallet` is left out. Returns what marks this history as dealt with, once its changes are applied. */
export async function* movementChanges(
  solana: Solana,
  org: OrgRow,
  wallet?: Addressed,
): AsyncGenerator<Change, () => Promise<void>> {
  const { db } = solana;
  const watched = wallet ? { ...wallet, wallet_id: wallet.id } : treasuryOf(solana.chain, org);
  const { token_account } = watched;
  const [{ unexplained, pass }, unread] = await Promise.all([
    unexplainedSince(solana, token_account),
    unreadOf(db, token_account),
  ]);
  const read: string[] = [];
  const found = new Set<string>();
  for (const landed of new Map([...unread, ...unexplained].map((one) => [one.signature, one])).values()) {
    const reading = await depositIn(solana, watched, landed.signature).catch(ifUnreadable);
    if (reading instanceof Unreadable) {
      if (unread.includes(landed as Unread)) continue;
      const apply = (): Promise<void> => noteUnread(db, token_account, { ...landed, reason: reading.reason });
      yield {
        kind: 'deposit',
        id: landed.signature,
        message: `set it aside, since it cannot be read: ${reading.reason}`,
        apply,
      };
      continue;
    }
    read.push(landed.signature);
    const change = wallet && (await transferChange(solana, wallet, landed, reading));
    if (change) yield change;
    const withdrawal = forgottenWithdrawal(watched, reading);
    if (withdrawal) {
      const message = `take it in: ${landed.signature} is a withdrawal from the treasury`;
      yield {
        kind: 'transfer',
        id: withdrawal.id,
        message,
        apply: () => takeInTransfer(solana, withdrawal, landed),
      };
    }
    if (!isDeposit(reading, wallet)) continue;
    found.add(landed.signature);
    yield depositChange(solana, watched, wallet, landed, reading);
  }
  yield* passedDeposits(solana, watched, wallet, found);
  return async () => {
    for (const { signature } of unread)
      if (read.includes(signature)) await forgetUnread(db, token_account, signature);
    await pass();
  };
}
