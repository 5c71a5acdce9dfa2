import { formatAmount } from '../../contracts/amount.js';
import type { Actor } from '../../contracts/schemas/activity.js';
import type { Failure } from '../../contracts/schemas/fields.js';
import type { Transfer } from '../../contracts/schemas/wallet.js';
import type { WorkflowStart } from '../../contracts/workflows/temporal.js';
import type { TransferInput } from '../../contracts/workflows/wallet.js';
import { workflowIds } from '../../contracts/workflows/workflow-ids.js';
import { type Queryable, sql, type Transaction } from '../../platform/db/database.js';
import type { WalletRow } from '../wallets/store.js';

/** Funding from the treasury, or a withdrawal. Neither leaves a record on the chain. */
export interface TransferRow {
  id: string;
  org_id: string;
  wallet_id: string;
  kind: Transfer['kind'];
  network: Transfer['network'];
  amount: bigint;
  recipient: string | null;
  chain_memo: string | null;
  status: Transfer['status'];
  signature: string | null;
  failure: Failure | null;
  key_id: string | null;
  requested_by: Actor | null;
  created_at: Date;
}

export function readTransfer(db: Queryable, id: string): Promise<TransferRow> {
  return db.one<TransferRow>(sql`select * from transfers where id = ${id}`);
}

export function presentTransfer(row: TransferRow): Transfer {
  return {
    id: row.id,
    created_at: row.created_at.toISOString(),
    wallet_id: row.wallet_id,
    kind: row.kind,
    network: row.network,
    amount: formatAmount(row.amount),
    to: row.recipient,
    chain_memo: row.chain_memo,
    status: row.status,
    signature: row.signature,
    failure: row.failure,
    requested_by: row.requested_by,
    workflow_id: workflowIds.transfer(row.id),
  };
}

export function workflowOf(
  { id, kind, amount }: Pick<TransferRow, 'id' | 'kind' | 'amount'>,
  agentId?: string,
): WorkflowStart {
  return {
    type: 'transfer',
    id: workflowIds.transfer(id),
    input: { transferId: id } satisfies TransferInput,
    labels: { AgentId: agentId },
    summary: `${kind === 'funding' ? 'Fund with' : 'Withdraw'} ${formatAmount(amount)} USDC`,
  };
}

export type TransferTerms = Pick<TransferRow, 'id' | 'kind' | 'network' | 'amount' | 'recipient' | 'key_id'> &
  Partial<Pick<TransferRow, 'chain_memo' | 'requested_by'>>;

export function insertTransfer(
  tx: Transaction,
  wallet: WalletRow,
  { id, kind, network, amount, recipient, key_id, chain_memo, requested_by }: TransferTerms,
): Promise<TransferRow> {
  return tx.one<TransferRow>(sql`
    insert into transfers (id, org_id, wallet_id, kind, network, amount, recipient, key_id, chain_memo, requested_by)
    values (${id}, ${wallet.org_id}, ${wallet.id}, ${kind}, ${network}, ${amount}, ${recipient}, ${key_id}, ${chain_memo || null}, ${requested_by}) returning *`);
}
