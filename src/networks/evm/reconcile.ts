// What the books lack on a chain: the outflows that the watcher could not explain, and whatever balances show besides.

import { formatAmount } from '../../contracts/amount.js';
import { isId, newId } from '../../contracts/ids.js';
import { raw, type Sql, sql, type Transaction } from '../../platform/db/database.js';
import { balanceOn, readAccounts } from '../../store/accounts.js';
import type { OrgRow } from '../../store/orgs.js';
import { markOutOfSync } from '../../store/out-of-sync.js';
import { lockWallet } from '../../store/wallets.js';
import type { Network } from '../network.js';
import type { Change, Gap, Reconciliation, Recovery } from '../recovery.js';
import { ANY_PAYEE } from '../recovery.js';
import { INDEX_GAP, walletKey } from './addresses.js';
import { differenceAt } from './auditor.js';
import { type Evm, idIn } from './chain.js';
import { tagIn } from './restores.js';
import { ourAddresses, readLogs } from './watcher.js';

interface Unexplained {
  signature: string;
  log_index: number;
  block: bigint;
  payer: string;
  payee: string;
  amount: bigint;
  nonce: string | null;
  /** Of the organisation's wallets, those that have these addresses. */
  payer_id: string | null;
  payee_id: string | null;
}

function readUnexplained({ db, chain }: Evm, orgId: string): Promise<Unexplained[]> {
  const { name, column } = chain.definition;
  return db.rows<Unexplained>(sql`
    select *, (select id from wallets where ${raw(column)} = payer and org_id = ${orgId}) as payer_id,
      (select id from wallets where ${raw(column)} = payee and org_id = ${orgId}) as payee_id
    from evm_strays where network = ${name} and org_id = ${orgId} and booked_as is null order by block, log_index`);
}

function bookAs(kind: 'transfer' | 'gap', { signature, log_index }: Unexplained): Sql {
  return sql`update evm_strays set booked_as = ${kind} where signature = ${signature} and log_index = ${log_index} and booked_as is null`;
}

/** `isFirst` runs under the wallet's lock, and says whether the gap is still to be booked. */
function gapChange(
  evm: Evm,
  { org, recovery, withGaps }: Reconciliation,
  gap: Pick<Gap, 'wallet_id' | 'name' | 'amount' | 'tags' | 'untagged'>,
  message: string,
  isFirst: (tx: Transaction) => Promise<unknown>,
): Change {
  const { name: network, title } = evm.chain.definition;
  const { wallet_id, amount } = gap;
  const hasLost = wallet_id !== null && amount > 0n;
  if (hasLost) withGaps.add(wallet_id);
  async function apply(): Promise<void> {
    if (hasLost) await markOutOfSync(evm, wallet_id, `the database lacked transactions on ${title}`);
    await evm.db.transaction(async (tx) => {
      if (wallet_id) await lockWallet(tx, wallet_id);
      if (await isFirst(tx))
        await recovery.bookGap(tx, {
          ...gap,
          org_id: org.id,
          network,
          pocket: 'available',
          isUncounted: true,
        });
    });
  }
  return { kind: wallet_id ? 'wallet' : 'treasury', id: wallet_id ?? org.id, message, apply };
}

function changeFor(evm: Evm, reconciliation: Reconciliation, outflow: Unexplained): Change {
  const { org } = reconciliation;
  const { name: network, title, column } = evm.chain.definition;
  const { signature, log_index, payer, payee, amount, payer_id, payee_id } = outflow;
  const id = idIn(outflow.nonce);
  const what = `${signature} took ${formatAmount(amount)} USDC on ${title} from ${payer} to ${payee}`;
  const isFromTreasury = isId('wdr', id) && payer === org[column];
  const wallet_id = isFromTreasury ? null : (payer_id ?? payee_id);
  if (!isFromTreasury && !(isId('trf', id) && wallet_id)) {
    const tag = tagIn(evm, outflow.nonce);
    const gap = {
      wallet_id: payer_id,
      name: `${signature}/${log_index}`,
      amount,
      tags: tag ? [tag] : [],
      untagged: tag ? [] : [payee],
    };
    return gapChange(
      evm,
      reconciliation,
      gap,
      `book a gap: ${what}${tag ? `, for the payment whose id ends in ${tag}` : ''}`,
      (tx) => tx.run(bookAs('gap', outflow)),
    );
  }
  const way =
    isFromTreasury || payer_id
      ? ({ kind: 'withdrawal', recipient: payee } as const)
      : ({ kind: 'funding', recipient: null } as const);

  async function apply(): Promise<void> {
    const landed = { signature, slot: Number(outflow.block) };
    const settlement = {
      status: 'settled',
      paid: amount,
      landed,
      at: await evm.now(),
      isFinal: true,
    } as const;
    await evm.core.takeInTransfer({ id, org_id: org.id, wallet_id, network, amount, ...way }, settlement);
    await evm.db.run(bookAs('transfer', outflow));
  }
  return { kind: 'transfer', id, message: `take it in: ${what}`, apply };
}

/** A node that has pruned its logs may say nothing of them, so balances are compared whatever the cursor says. */
async function* balanceChanges(evm: Evm, reconciliation: Reconciliation): AsyncGenerator<Change> {
  const { name, title } = evm.chain.definition;
  for (const { org_id, wallet_id, address } of (await ourAddresses(evm)).values()) {
    if (org_id !== reconciliation.org.id) continue;
    const owner = wallet_id ?? org_id;
    const found = await differenceAt(evm, owner, address);
    // The watcher will name an outflow that it has yet to reach.
    if (!found || found.held === found.booked || found.hasOutflow) continue;
    const amount = found.booked + found.unread - found.held;
    if (amount === 0n) continue;
    const message = `book a gap: it holds ${formatAmount(amount < 0n ? -amount : amount)} USDC ${amount < 0n ? 'more' : 'less'} on ${title} than its books say, and the node's logs do not show why`;
    const isUnchanged = async (tx: Transaction): Promise<boolean> =>
      balanceOn(await readAccounts(tx, owner), name) === found.booked;
    const gap = {
      wallet_id,
      name: newId('balance'),
      amount,
      tags: [],
      untagged: amount > 0n ? [ANY_PAYEE] : [],
    };
    yield gapChange(evm, reconciliation, gap, message, isUnchanged);
  }
}

export async function* reconcileEvm(evm: Evm, reconciliation: Reconciliation): AsyncGenerator<Change> {
  const { db } = evm;
  const { org, apply } = reconciliation;
  const setCursor = (change: Sql): Promise<number> =>
    db.run(sql`update evm_cursors set ${change} where network = ${evm.chain.definition.name}`);
  if (apply) {
    // Wallets that were taken in just now were not watched when the logs were read, so those are read again.
    const [first] = await readUnexplained(evm, org.id);
    if (first) await setCursor(sql`block = least(block, ${first.block - 1n})`);
    await readLogs(evm);
  }
  const unexplained = await readUnexplained(evm, org.id);
  for (const outflow of unexplained) yield changeFor(evm, reconciliation, outflow);
  // Until they are booked, balances would show the same once more.
  if (apply || unexplained.length === 0) yield* balanceChanges(evm, reconciliation);
  if (apply) await setCursor(sql`skipped_to = null`);
}

/** Tries the numbers that no wallet has. One whose address holds USDC, or was funded from the treasury, is forgotten. */
export async function* forgottenWallets(
  evm: Evm,
  org: OrgRow,
  recovery: Recovery,
): ReturnType<Network['forgottenWallets']> {
  const { db, chain, options } = evm;
  if (!options.hasNumberedKeys) return;
  const rows = await db.rows<{ key_index: number }>(
    sql`select key_index from wallets where org_id = ${org.id} and key_index is not null`,
  );
  const used = new Set(rows.map(({ key_index }) => key_index));
  const funded = new Set((await readUnexplained(evm, org.id)).map(({ payee }) => payee));
  for (
    let key_index = 1, last = rows.reduce((most, row) => Math.max(most, row.key_index), 0);
    key_index <= last + INDEX_GAP;
    key_index += 1
  ) {
    if (used.has(key_index)) continue;
    const id = newId('wal');
    const address = chain.addressOf(await walletKey(evm, { id, org_id: org.id, key_index }));
    if (!funded.has(address) && (await chain.balanceOf(address)) === 0n) continue;
    last = Math.max(last, key_index);
    yield await recovery.recoverWallet(org, id, { key_index, [chain.definition.column]: address });
  }
}
