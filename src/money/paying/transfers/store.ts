import { formatAmount } from '../../../contracts/amount.js';
import type { Refund } from '../../../contracts/schemas/sale.js';
import type { Transfer, TreasuryWithdrawal } from '../../../contracts/schemas/wallet.js';
import type { WorkflowStart } from '../../../contracts/workflows/temporal.js';
import type { TransferInput } from '../../../contracts/workflows/wallet.js';
import { workflowIds } from '../../../contracts/workflows/workflow-ids.js';
import { treasuryAddresses } from '../../../networks/registry.js';
import { sql, type Transaction } from '../../../platform/db/database.js';
import type { Queryable } from '../../../platform/db/statement.js';
import { tooManyRequests } from '../../../platform/errors.js';
import { type OrgRow, readOrg } from '../../../store/orgs.js';
import type { TransferRow, TransferTerms } from '../../../store/transfers.js';
import { type Reservation, reserve, type Side } from '../../books/books.js';
import type { Services } from '../../services.js';

/** Of one organisation. Spends have a bound of their own, so that a flood of them stops no withdrawal. */
const MAX_PENDING = 1000;

export function presentTransfer(row: TransferRow): Transfer {
  return {
    id: row.id,
    created_at: row.created_at.toISOString(),
    wallet_id: row.wallet_id ?? '',
    kind: row.kind,
    network: row.network,
    amount: formatAmount(row.amount),
    to: row.recipient,
    chain_memo: row.chain_memo,
    status: row.status,
    signature: row.signature,
    failure: row.failure,
    requested_by: row.requested_by,
    sale_id: row.sale_id,
    workflow_id: workflowIds.transfer(row.id),
  };
}

export function presentWithdrawal(row: TransferRow): TreasuryWithdrawal {
  const { wallet_id: _wallet, kind: _kind, ...shared } = presentTransfer(row);
  return { ...shared, to: row.recipient ?? '' };
}

export function presentRefund(row: TransferRow): Refund {
  const {
    wallet_id: _wallet,
    kind: _kind,
    to: _to,
    chain_memo: _memo,
    sale_id: _sale,
    ...shared
  } = presentTransfer(row);
  return { ...shared, reason: row.reason };
}

export function transferWorkflow(
  { id, kind, amount, sale_id }: TransferTerms,
  agentId?: string,
): WorkflowStart {
  return {
    type: 'transfer',
    id: workflowIds.transfer(id),
    input: { transferId: id } satisfies TransferInput,
    labels: { AgentId: agentId },
    summary: sale_id
      ? `Refund ${formatAmount(amount)} USDC of ${sale_id}`
      : `${kind === 'funding' ? 'Fund with' : 'Withdraw'} ${formatAmount(amount)} USDC`,
  };
}

export function reservationOfTransfer(
  { id, kind, network, amount, wallet_id, recipient }: TransferTerms,
  org: OrgRow,
): Reservation {
  const treasury: Side = { owner: org.id, pocket: 'available' };
  const own: Side = { owner: wallet_id ?? org.id, pocket: 'available' };
  const common = { id, kind, network, amount, isSpend: false };
  if (recipient === null) return { ...common, from: treasury, to: own };
  return {
    ...common,
    from: own,
    to: treasuryAddresses(org).includes(recipient) ? treasury : { owner: org.id, pocket: 'outside' },
  };
}

export async function refuseIfTooManyPending(db: Queryable, orgId: string): Promise<void> {
  if (
    await db.first(
      sql`select from transfers where status = 'pending' and org_id = ${orgId} offset ${MAX_PENDING - 1} limit 1`,
    )
  )
    throw tooManyRequests(`This organisation has ${MAX_PENDING} unfinished transfers. Nothing was stored.`);
}

/** Stores a transfer, reserves its amount, and has its workflow start when `tx` commits. Lock a wallet that it leaves. */
export async function startTransfer(
  { workflows }: Services,
  tx: Transaction,
  terms: TransferTerms,
  agentId?: string,
): Promise<void> {
  const { id, org_id, wallet_id, kind, network, amount, recipient, key_id, chain_memo, requested_by } = terms;

  tx.write(sql`
    insert into transfers (id, org_id, wallet_id, kind, network, amount, recipient, key_id, chain_memo, requested_by, is_keyed, sale_id, reason)
    values (${id}, ${org_id}, ${wallet_id}, ${kind}, ${network}, ${amount}, ${recipient}, ${key_id}, ${chain_memo || null}, ${requested_by},
      ${terms.is_keyed ?? false}, ${terms.sale_id}, ${terms.reason})`);
  reserve(tx, [reservationOfTransfer(terms, await readOrg(tx, org_id))]);
  workflows.start(tx, transferWorkflow(terms, agentId));
}
