// A payment and an escrow are both a spend with a row of its own. This is what differs between the two.

import { formatAmount } from '../../../contracts/amount.js';
import type { EscrowInput } from '../../../contracts/workflows/escrow.js';
import type { PaymentInput } from '../../../contracts/workflows/payment.js';
import type { Turn, WorkflowStart } from '../../../contracts/workflows/temporal.js';
import { workflowIds } from '../../../contracts/workflows/workflow-ids.js';
import type { Escrows } from '../../../networks/notary.js';
import type { Rail } from '../../../networks/rail.js';
import { NETWORKS } from '../../../networks/registry.js';
import type { Queryable } from '../../../platform/db/database.js';
import { OutOfStep } from '../../../platform/errors.js';
import type { EscrowRow, PaymentRow, SpendRow } from '../../../store/spends.js';
import { readWallet } from '../../../store/wallets.js';
import type { Reservation } from '../../books/books.js';
import type { Services } from '../../services.js';

export type Subject = PaymentRow | EscrowRow;
export type Read<Row extends Subject> = (db: Queryable, id: string) => Promise<Row>;

export function isEscrow(row: Subject): row is EscrowRow {
  return 'to_wallet_id' in row;
}

/** What the workflow that sees it through is about: itself, or its batch. */
export function subjectIdOf(row: Subject): string {
  return (!isEscrow(row) && row.is_carried && row.batch_id) || row.id;
}

export function reservationOf(row: Subject): Reservation {
  const { id, network, amount, wallet_id, pocket, org_id } = row;
  const common = { id, network, amount, from: { owner: wallet_id, pocket }, isSpend: true };
  return isEscrow(row)
    ? { ...common, kind: 'escrow_locked', to: { owner: wallet_id, pocket: 'escrow' } }
    : { ...common, kind: 'payment', to: { owner: org_id, pocket: 'outside' } };
}

export function escrowsOf(
  { networks }: Pick<Services, 'networks'>,
  { network }: Pick<SpendRow, 'network'>,
): Escrows {
  const { escrows } = networks.get(network);
  if (!escrows) throw new OutOfStep(`${NETWORKS[network].title} has no escrows`);
  return escrows;
}

/** In the order in which they are tried. */
export function railsOf(services: Pick<Services, 'networks'>, row: Subject): Rail[] {
  if (isEscrow(row)) return [escrowsOf(services, row)];
  const network = services.networks.get(row.network);
  return row.call ? network.sellerRails : network.paymentRails;
}

/** The one of its rails that a reserved spend has taken. */
export function railOf<One extends Rail>(rails: One[], { id, via }: SpendRow): One {
  const rail = rails.find((one) => one.via === via);
  if (!rail) throw new OutOfStep(`${id} has no rail`);
  return rail;
}

/** Everyone who would get a part. */
export async function recipientsOf(db: Queryable, row: Subject): Promise<string[]> {
  if (!isEscrow(row)) return [row.payee, ...(row.legs?.list.map(({ to }) => to) ?? [])];
  return [
    NETWORKS[row.network].walletAddress(await readWallet(db, row.to_wallet_id))?.address ?? row.to_wallet_id,
  ];
}

/** One network's slow node must not hold back a wallet's spends on another. */
function turnOf({ org_id, wallet_id, network }: Pick<SpendRow, 'org_id' | 'wallet_id' | 'network'>): Turn {
  return { orgId: org_id, lane: `${wallet_id} ${network}` };
}

export function paymentWorkflow(
  { id, payee: to, domain, parent_id, agent_id, call, ...payment }: PaymentRow,
  hints: Pick<PaymentInput, 'isOneStep'> = {},
): WorkflowStart {
  const amount = formatAmount(payment.amount);
  return {
    type: call ? (call.source ? 'credential' : 'purchase') : 'payment',
    id: workflowIds.payment(id),
    input: { paymentId: id, amount, to, domain, parentId: parent_id, ...hints } satisfies PaymentInput,
    labels: { AgentId: agent_id },
    summary: `${amount} USDC to ${domain ?? to}`,
    turn: turnOf(payment),
  };
}

export function escrowWorkflow(escrow: EscrowRow): WorkflowStart {
  const amount = formatAmount(escrow.amount);
  return {
    type: 'escrow',
    id: workflowIds.escrow(escrow.id),
    input: { escrowId: escrow.id, amount } satisfies EscrowInput,
    labels: { AgentId: escrow.agent_id, ToAgentId: escrow.to_agent_id },
    summary: `${amount} USDC in escrow for ${escrow.to_agent_id}`,
    turn: turnOf(escrow),
  };
}
