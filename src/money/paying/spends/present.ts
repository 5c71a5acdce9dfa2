import { formatAmount, formatLimit } from '../../../contracts/amount.js';
import type { Escrow } from '../../../contracts/schemas/escrow.js';
import type { Payment } from '../../../contracts/schemas/payment.js';
import { schemeOf } from '../../../contracts/schemas/payment.js';
import type { Approval } from '../../../contracts/schemas/spend.js';
import type { PaymentOutcome } from '../../../contracts/workflows/payment.js';
import { workflowIds } from '../../../contracts/workflows/workflow-ids.js';
import { OutOfStep } from '../../../platform/errors.js';
import { waitForOperator } from '../../../store/out-of-sync.js';
import type { EscrowRow, PaymentRow, SpendRow } from '../../../store/spends.js';
import { isoTime } from '../../../store/windows.js';
import type { Services } from '../../services.js';
import { subjectIdOf } from './subjects.js';

/** One that 1.0.0 stored does not say who decided. */
function approvalOf({ approval }: SpendRow): Approval | null {
  return approval && { ...approval, decided_by: approval.decided_by ?? null };
}

export function presentPayment(
  { vault, networks }: Pick<Services, 'vault' | 'networks'>,
  row: PaymentRow,
): Payment {
  return {
    id: row.id,
    created_at: row.created_at.toISOString(),
    agent_id: row.agent_id,
    wallet_id: row.wallet_id,
    status: row.status,
    amount: formatAmount(row.amount),
    scheme: schemeOf(row.ceiling),
    ceiling: formatLimit(row.ceiling),
    to: row.payee,
    network: row.network,
    legs: row.legs?.list.map(({ to, amount }) => ({ to, amount: formatAmount(BigInt(amount)) })) ?? null,
    endpoint: row.endpoint && vault.openText(row.endpoint),
    protocol: row.protocol,
    memo: row.memo,
    chain_memo: row.chain_memo,
    metadata: row.metadata ?? {},
    parent_id: row.parent_id,
    session_id: row.session_id,
    sequence: row.sequence === null ? null : Number(row.sequence),
    signature: row.signature,
    slot: row.slot === null ? null : Number(row.slot),
    record_address: row.record_address,
    ledger_entry: row.entry_signature
      ? { index: Number(row.entry_index), signature: row.entry_signature }
      : null,
    batch_id: row.batch_id,
    explorer_url: row.signature && (networks.find(row.network)?.explorerUrl(row.signature) ?? null),
    violation: row.violation,
    approval: approvalOf(row),
    failure: row.failure && { code: row.failure.code, message: row.failure.message },
    cancelled_by: row.failure?.by ?? null,
    call: row.call,
    settled_at: row.settled_at?.toISOString() ?? null,
    workflow_id: row.is_carried ? workflowIds.batch(subjectIdOf(row)) : workflowIds.payment(row.id),
  };
}

export function presentEscrow(row: EscrowRow): Escrow {
  const whole = row.amount + row.split_back;
  const released = row.status === 'released' ? row.amount : row.status === 'refunded' ? 0n : null;
  return {
    id: row.id,
    created_at: row.created_at.toISOString(),
    agent_id: row.agent_id,
    wallet_id: row.wallet_id,
    to_agent_id: row.to_agent_id,
    to_wallet_id: row.to_wallet_id,
    status: row.status,
    amount: formatAmount(whole),
    released_amount: released === null ? null : formatAmount(released),
    refunded_amount: released === null ? null : formatAmount(whole - released),
    description: row.description,
    metadata: row.metadata ?? {},
    proof_hash: row.proof_hash,
    timeout_seconds: row.timeout_seconds,
    deadline: row.deadline === null ? null : isoTime(Number(row.deadline)),
    dispute_reason: row.dispute_reason,
    disputed_by: row.disputed_by,
    evidence: row.evidence.list.map(({ request_id: _, ...evidence }) => evidence),
    resolved_by: row.resolved_by,
    resolution_reason: row.resolution_reason,
    conceded_by: row.conceded_by,
    sequence: row.sequence === null ? null : Number(row.sequence),
    address: row.address,
    signature: row.signature,
    record_address: row.record_address,
    violation: row.violation,
    approval: approvalOf(row),
    failure: row.failure,
    workflow_id: workflowIds.escrow(row.id),
  };
}

/** The receiver learns that an escrow was refused, and nothing of the sender's funds or policy. */
export function presentToReceiver(row: EscrowRow): Escrow {
  const escrow = presentEscrow(row);
  return {
    ...escrow,
    violation: null,
    approval: escrow.approval && { ...escrow.approval, reason: null },
    failure: escrow.failure && { code: escrow.failure.code, message: 'The sender could not lock the funds.' },
  };
}

export function outcomeOf(row: PaymentRow): PaymentOutcome {
  if (row.state === 'in_doubt') throw waitForOperator(row.id);
  if (row.status === 'pending' || row.status === 'awaiting_approval')
    throw new OutOfStep(`${row.id} is still ${row.status}`);
  return {
    status: row.status,
    cause: row.violation?.rule ?? row.failure?.code,
    signature: row.signature ?? undefined,
    recordAddress: row.record_address ?? undefined,
  };
}
