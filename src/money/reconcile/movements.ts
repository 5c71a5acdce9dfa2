// Fundings, withdrawals and deposits have no record. They are found in the history of the wallet's USDC account.

import { formatAmount } from '../../contracts/amount.js';
import { newId } from '../../contracts/ids.js';
import { keylessActor } from '../../contracts/schemas/activity.js';
import { recipientIn } from '../../networks/effects.js';
import type { Landed } from '../../networks/network.js';
import { readTransaction } from '../../networks/solana/read-transaction.js';
import { ifUnreadable, Unreadable } from '../../networks/unreadable.js';
import { sql } from '../../platform/db/database.js';
import { depositIn, type Reading } from '../deposits/amount.js';
import { unexplainedPages, unexplainedSince } from '../deposits/history.js';
import { bookDeposit } from '../deposits/store.js';
import { forgottenWithdrawal } from '../deposits/treasury-withdrawal.js';
import { forgetUnread, noteUnread, type Unread, unreadOf } from '../deposits/unread.js';
import type { Watched } from '../deposits/watched.js';
import type { OrgRow } from '../orgs/store.js';
import { noteRecovered } from '../restores/recovered.js';
import type { Services } from '../services.js';
import { bookTransfer } from '../transfers/book.js';
import { insertTransfer, readTransfer, type TransferRow, type TransferTerms } from '../transfers/store.js';
import { COLUMNS_ON, chainIdOf, lockWallet, saveWallet, type WalletRow } from '../wallets/store.js';
import type { Change } from './change.js';

export async function takeInTransfer(
  services: Services,
  org: OrgRow,
  walletId: string,
  terms: TransferTerms,
  landed: Landed,
): Promise<void> {
  const { db } = services;
  await db.transaction(async (tx) => {
    const wallet = await lockWallet(tx, walletId);
    const known = await tx.first<TransferRow>(sql`select * from transfers where id = ${terms.id}`);
    if (known && known.status !== 'failed') return;
    if (known)
      await tx.run(sql`update transfers set status = 'pending', failure = null where id = ${terms.id}`);
    else await insertTransfer(tx, wallet, terms);
    await noteRecovered(tx, terms.id, terms.amount);
    const { withdrawing } = COLUMNS_ON[terms.network];
    if (terms.kind === 'withdrawal')
      saveWallet(tx, wallet, { [withdrawing]: wallet[withdrawing] + terms.amount });
  });
  await bookTransfer(
    services,
    await readTransfer(db, terms.id),
    { status: 'confirmed', ...landed },
    org.owner_address,
  );
}

/** Whether the transaction is a payment, a hold, an escrow or one of the wallet's ledger. Those are taken in elsewhere. */
async function isEntry({ chain }: Services, wallet: WalletRow, signature: string): Promise<boolean> {
  const { meta, transaction } = await readTransaction(chain.connection, signature);
  const ledger = chain.program.addresses.ledger(chainIdOf(wallet));
  if (transaction.message.staticAccountKeys.some((key) => key.equals(ledger))) return true;
  return chain.program.decodeEvents(meta.logMessages ?? []).some((event) => 'sequence' in event);
}

async function transferChange(
  services: Services,
  org: OrgRow,
  wallet: WalletRow,
  landed: Landed,
  { effects, transferId, isGuardians }: Reading,
): Promise<Change | undefined> {
  const rise = effects.changes.get(wallet.token_account)?.change ?? 0n;
  if (!transferId && (rise >= 0n || (await isEntry(services, wallet, landed.signature)))) return undefined;
  const rows = await services.db.rows<TransferRow>(sql`
    select * from transfers where wallet_id = ${wallet.id} and (id = ${transferId} or signature = ${landed.signature})`);
  if (rows.some(({ signature }) => signature === landed.signature)) return undefined;

  // One whose id is confirmed under another signature was made twice, and the books must show both.
  const id = transferId && rows[0]?.status !== 'confirmed' ? transferId : newId('trf');
  const recipient = rise > 0n ? null : recipientIn(effects);
  const terms: TransferTerms = {
    id,
    network: 'solana',
    kind: rise > 0n ? 'funding' : 'withdrawal',
    amount: rise > 0n ? rise : -rise,
    recipient,
    key_id: null,
    requested_by: isGuardians ? keylessActor('guardian', wallet.guardian) : null,
  };
  const what = `a ${terms.kind} of ${formatAmount(terms.amount)} USDC ${recipient === null ? 'for' : `to ${recipient} from`} ${wallet.agent_id}`;
  const warning =
    transferId || isGuardians
      ? ''
      : '. Purser did not make it: someone else may hold the key of the organisation';
  return {
    kind: 'transfer',
    id,
    message: `${rows[0]?.id === id ? 'finish it' : 'take it in'}: ${landed.signature} is ${what}${warning}`,
    apply: () => takeInTransfer(services, org, wallet.id, terms, landed),
  };
}

function depositChange(
  services: Services,
  watched: Watched,
  wallet: WalletRow | undefined,
  landed: Landed,
  reading: Reading,
): Change {
  return {
    kind: 'deposit',
    id: landed.signature,
    message: `take in ${formatAmount(reading.amount)} USDC for ${wallet?.agent_id ?? 'the treasury'}`,
    apply: () => bookDeposit(services, watched, { ...landed, ...reading }),
  };
}

/**
 * Deposits that a scan has passed without booking them, as release 1.1.0 did when a stranger closed an account beside
 * one. While the chain holds more than the books, the history is read further back. `found` are reported already.
 */
async function* passedDeposits(
  services: Services,
  org: OrgRow,
  watched: Watched,
  wallet: WalletRow | undefined,
  found: Set<string>,
): AsyncGenerator<Change> {
  const { db, network } = services;
  const books = await db.first<{ balance: bigint }>(sql`
    select booked_balance as balance from organisations where id = ${org.id} and token_account = ${watched.token_account}
    union all select balance - float_balance from wallets where id = ${watched.wallet_id}`);
  let surplus = books ? (await network.balanceOf(watched.token_account)) - books.balance : 0n;
  if (surplus <= 0n) return;
  for await (const { unexplained } of unexplainedPages(services, watched.token_account, undefined)) {
    for (const landed of unexplained) {
      const reading = await depositIn(services, watched, landed.signature).catch(ifUnreadable);
      if (reading instanceof Unreadable || !isDeposit(reading, wallet)) continue;
      if (!found.has(landed.signature)) yield depositChange(services, watched, wallet, landed, reading);
      surplus -= reading.amount;
      if (surplus <= 0n) return;
    }
  }
}

/** The books may lack the wallet's spender, and would then take a return of its float for a deposit. */
function isDeposit({ amount, effects }: Reading, wallet: WalletRow | undefined): boolean {
  return amount > 0n && !effects.signers.includes(wallet?.spender ?? '');
}

/** For the treasury, `wallet` is left out. Answers what marks this history as dealt with, once its changes are applied. */
export async function* movementChanges(
  services: Services,
  org: OrgRow,
  wallet?: WalletRow,
): AsyncGenerator<Change, () => Promise<void>> {
  const { db } = services;
  const { token_account, address } = wallet ?? { ...org, address: org.owner_address };
  const watched: Watched = { org_id: org.id, wallet_id: wallet?.id ?? null, address, token_account };
  const [{ unexplained, pass }, unread] = await Promise.all([
    unexplainedSince(services, token_account),
    unreadOf(db, token_account),
  ]);
  const read: string[] = [];
  const found = new Set<string>();
  for (const landed of new Map([...unread, ...unexplained].map((one) => [one.signature, one])).values()) {
    const reading = await depositIn(services, watched, landed.signature).catch(ifUnreadable);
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
    const change = wallet && (await transferChange(services, org, wallet, landed, reading));
    if (change) yield change;
    const takeIn = forgottenWithdrawal(services, watched, landed, reading);
    if (takeIn) {
      const message = `take it in: ${landed.signature} is a withdrawal from the treasury`;
      yield { kind: 'transfer', id: reading.transferId ?? landed.signature, message, apply: takeIn };
    }
    if (!isDeposit(reading, wallet)) continue;
    found.add(landed.signature);
    yield depositChange(services, watched, wallet, landed, reading);
  }
  yield* passedDeposits(services, org, watched, wallet, found);
  return async () => {
    for (const { signature } of unread)
      if (read.includes(signature)) await forgetUnread(db, token_account, signature);
    await pass();
  };
}
