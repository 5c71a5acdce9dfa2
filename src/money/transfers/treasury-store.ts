import type { Failure } from '../../contracts/schemas/fields.js';
import type { TreasuryWithdrawal } from '../../contracts/schemas/wallet.js';
import { emit } from '../../events/log/emit.js';
import type { Landed } from '../../networks/network.js';
import { type Queryable, sql, type Transaction } from '../../platform/db/database.js';
import { bookTreasury } from '../orgs/store.js';
import { noteRecovered } from '../restores/recovered.js';
import type { Services } from '../services.js';
import { presentTransfer, type TransferRow, workflowOf } from './store.js';

export type WithdrawalRow = Omit<TransferRow, 'wallet_id' | 'recipient'> & { recipient: string };

type Terms = Pick<WithdrawalRow, 'id' | 'org_id' | 'network' | 'amount' | 'recipient'> &
  Partial<Pick<WithdrawalRow, 'key_id' | 'chain_memo' | 'requested_by'>>;

export const SELECT_WITHDRAWALS = sql`select * from transfers where wallet_id is null`;

export function readWithdrawal(db: Queryable, id: string): Promise<WithdrawalRow> {
  return db.one<WithdrawalRow>(sql`${SELECT_WITHDRAWALS} and id = ${id}`);
}

export function presentWithdrawal(row: WithdrawalRow): TreasuryWithdrawal {
  const { wallet_id: _wallet, kind: _kind, ...shared } = presentTransfer({ ...row, wallet_id: '' });
  return { ...shared, to: row.recipient };
}

/** Stores it, unless it is stored, and has its workflow start when `tx` commits. */
export async function insertWithdrawal(
  { workflows }: Services,
  tx: Transaction,
  terms: Terms,
): Promise<void> {
  const { id, org_id, network, amount, recipient, key_id, chain_memo, requested_by } = terms;
  const row = await tx.first<WithdrawalRow>(sql`
    insert into transfers (id, org_id, kind, network, amount, recipient, key_id, chain_memo, requested_by)
    values (${id}, ${org_id}, 'withdrawal', ${network}, ${amount}, ${recipient}, ${key_id}, ${chain_memo || null}, ${requested_by})
    on conflict do nothing returning *`);
  if (row) workflows.start(tx, workflowOf(row));
}

/** Books how it ended, once. The chain overrules a failure that a restored database has come to. */
export async function bookWithdrawal(
  services: Services,
  tx: Transaction,
  id: string,
  outcome: Landed | Failure,
): Promise<void> {
  const [signature, failure] = 'signature' in outcome ? [outcome.signature, null] : [null, outcome];
  const row = await tx.first<WithdrawalRow>(sql`
    update transfers set status = ${failure ? 'failed' : 'confirmed'}, signature = ${signature}, failure = ${failure}
    where id = ${id} and status = any(${failure ? ['pending'] : ['pending', 'failed']}) returning *`);
  if (!row) return;
  services.changes.publish(tx, id);
  if (failure) return;
  if (row.network === 'solana') await bookTreasury(tx, row.org_id, -row.amount);
  emit(
    services,
    tx,
    { orgId: row.org_id, wallet: null, subjectId: id },
    { type: 'org.withdrawn', data: presentWithdrawal(row) },
  );
}

/** For one that the chain has, and that a restored database may lack. */
export function takeInWithdrawal(services: Services, terms: Terms, landed: Landed): Promise<void> {
  return services.db.transaction(async (tx) => {
    await insertWithdrawal(services, tx, terms);
    await noteRecovered(tx, terms.id, terms.amount);
    await bookWithdrawal(services, tx, terms.id, landed);
  });
}
