// On Base, what the books lack are the strays that the reading of the logs has noted.

import { formatAmount } from '../../contracts/amount.js';
import { isId } from '../../contracts/ids.js';
import { idIn } from '../../networks/evm.js';
import { type Sql, sql } from '../../platform/db/database.js';
import { readBaseLogs } from '../deposits/base-logs.js';
import type { OrgRow } from '../orgs/store.js';
import type { Services } from '../services.js';
import { takeInWithdrawal } from '../transfers/treasury-store.js';
import { markAhead } from '../wallets/ahead.js';
import { lockWallet, saveWallet } from '../wallets/store.js';
import type { Change } from './change.js';
import { takeInTransfer } from './movements.js';

interface Stray {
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

function readStrays({ db }: Services, orgId: string): Promise<Stray[]> {
  return db.rows<Stray>(sql`
    select *, (select id from wallets where base_address = payer and org_id = ${orgId}) as payer_id,
      (select id from wallets where base_address = payee and org_id = ${orgId}) as payee_id
    from base_strays where org_id = ${orgId} and booked_as is null order by block, log_index`);
}

function bookAs(kind: 'transfer' | 'gap', { signature, log_index }: Stray): Sql {
  return sql`update base_strays set booked_as = ${kind} where signature = ${signature} and log_index = ${log_index} and booked_as is null`;
}

async function bookGap(services: Services, stray: Stray): Promise<void> {
  const { payer_id, amount, signature, log_index } = stray;
  if (payer_id) await markAhead(services, payer_id, 'the database lacked transactions on Base');
  await services.db.transaction(async (tx) => {
    const wallet = payer_id ? await lockWallet(tx, payer_id) : undefined;
    if (!(await tx.run(bookAs('gap', stray))) || !wallet) return;
    tx.write(sql`
      insert into ledger_gaps (wallet_id, name, amount, network) values (${wallet.id}, ${`${signature}/${log_index}`}, ${amount}, 'base')`);
    saveWallet(tx, wallet, {
      base_balance: wallet.base_balance - amount,
      unappended: wallet.unappended + amount,
    });
  });
}

function changeFor(services: Services, org: OrgRow, stray: Stray): Change {
  const { signature, payer, payee, amount, payer_id, payee_id } = stray;
  const id = idIn(stray.nonce);
  const walletId = payer_id ?? payee_id;
  const what = `${signature} took ${formatAmount(amount)} USDC on Base from ${payer} to ${payee}`;
  const landed = { signature, slot: Number(stray.block) };
  function asTransfer(takeIn: () => Promise<void>): Change {
    const apply = (): Promise<unknown> => takeIn().then(() => services.db.run(bookAs('transfer', stray)));
    return { kind: 'transfer', id, message: `take it in: ${what}`, apply };
  }
  if (isId('wdr', id) && payer === org.base_address)
    return asTransfer(() =>
      takeInWithdrawal(services, { id, org_id: org.id, network: 'base', amount, recipient: payee }, landed),
    );
  if (!isId('trf', id) || !walletId) {
    const message = `book a gap: ${what}${isId('pay', id) ? `, for ${id}` : ''}`;
    return {
      kind: payer_id ? 'wallet' : 'treasury',
      id: payer_id ?? org.id,
      message,
      apply: () => bookGap(services, stray),
    };
  }
  const way = payer_id
    ? ({ kind: 'withdrawal', recipient: payee } as const)
    : ({ kind: 'funding', recipient: null } as const);
  return asTransfer(() =>
    takeInTransfer(services, org, walletId, { id, network: 'base', amount, key_id: null, ...way }, landed),
  );
}

/**
 * Wallets that were taken in just now were not watched when the logs were read. So before anything is applied the logs
 * are read again, from the first stray on.
 */
export async function* baseChanges(services: Services, org: OrgRow, apply: boolean): AsyncGenerator<Change> {
  if (!services.base) return;
  if (apply) {
    const [first] = await readStrays(services, org.id);
    if (first) await services.db.run(sql`update base_cursor set block = least(block, ${first.block - 1n})`);
    await readBaseLogs(services);
  }
  for (const stray of await readStrays(services, org.id)) yield changeFor(services, org, stray);
}
