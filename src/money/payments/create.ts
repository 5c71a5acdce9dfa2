import { formatAmount } from '../../contracts/amount.js';
import { taggedId } from '../../contracts/ids.js';
import type { Metadata } from '../../contracts/schemas/metadata.js';
import { networkOf } from '../../contracts/schemas/network.js';
import type { CallResult } from '../../contracts/schemas/payment.js';
import type { PaymentInput } from '../../contracts/workflows/payment.js';
import type { WorkflowStart } from '../../contracts/workflows/temporal.js';
import { workflowIds } from '../../contracts/workflows/workflow-ids.js';
import type { Leg } from '../../networks/network.js';
import { type Queryable, sql, type Transaction } from '../../platform/db/database.js';
import { invalid } from '../../platform/errors.js';
import type { Asker } from '../restores/recovered.js';
import type { Services } from '../services.js';
import { insertSpend, mayHaveRecord, type SpendRequest } from '../spending/store.js';
import { refuseIfAhead } from '../wallets/ahead.js';
import { refuseIfOff } from '../wallets/base-accounts.js';
import { isOwnAddress, type WalletRow } from '../wallets/store.js';
import { legsColumn, type PaymentColumns, type PaymentRow, SELECT_PAYMENTS } from './store.js';

const MAX_DEPTH = 32;

export interface PaymentRequest extends Omit<SpendRequest, 'id'>, Pick<Asker, 'tag'> {
  to: string;
  legs?: Leg[];
  memo?: string | null;
  metadata?: Metadata | null;
  /** Given for a payment that buys an HTTP call, which has a workflow of its own. */
  call?: CallResult;
}

/** Checks what a payment refers to, and answers its depth in the tree of its job. `prefix` goes before a field's name. */
export async function checkLinks(
  db: Queryable,
  wallet: WalletRow,
  { parentId, sessionId }: Pick<SpendRequest, 'parentId' | 'sessionId'>,
  prefix = '',
): Promise<number> {
  if (
    sessionId &&
    !(await db.first(sql`select from sessions where id = ${sessionId} and wallet_id = ${wallet.id}`))
  ) {
    throw invalid(`${prefix}session_id`, 'names no session of this agent');
  }
  if (!parentId) return 0;
  const parent = await db.first<PaymentRow>(
    sql`${SELECT_PAYMENTS} where p.id = ${parentId} and p.org_id = ${wallet.org_id}`,
  );
  if (!parent) throw invalid(`${prefix}parent_id`, 'names no payment of this organisation');
  if (!mayHaveRecord(parent))
    throw invalid(`${prefix}parent_id`, 'names a payment that will never have a record on the chain');
  if (parent.depth >= MAX_DEPTH)
    throw invalid(`${prefix}parent_id`, `would make the tree more than ${MAX_DEPTH} levels deep`);
  return parent.depth + 1;
}

export function refuseOwnAddress(wallet: WalletRow, to: string | undefined, prefix = ''): void {
  if (isOwnAddress(wallet, to)) throw invalid(`${prefix}to`, "is the wallet's own address");
}

export function workflowOf(
  { id, payee: to, domain, parent_id, agent_id, call, ...payment }: PaymentRow,
  hints: Pick<PaymentInput, 'isOneStep'> = {},
): WorkflowStart {
  const amount = formatAmount(payment.amount);
  return {
    type: call ? 'paidCall' : 'payment',
    id: workflowIds.payment(id),
    input: { paymentId: id, amount, to, domain, parentId: parent_id, ...hints } satisfies PaymentInput,
    labels: { AgentId: agent_id },
    summary: `${amount} USDC to ${domain ?? to}`,
  };
}

/** Stores a payment and has its workflow start when `tx` commits. Nothing is checked against the policy yet. */
export async function createPayment(
  services: Services,
  tx: Transaction,
  request: PaymentRequest,
): Promise<PaymentRow> {
  const { vault, workflows } = services;
  const { wallet, to, endpoint, memo, call } = request;
  const network = networkOf(to);
  refuseIfOff(services, network, 'to');
  refuseIfAhead(wallet);
  refuseOwnAddress(wallet, to);
  const depth = await checkLinks(tx, wallet, request);
  const id = taggedId('pay', request.tag);
  const [spend, columns] = await Promise.all([
    insertSpend(tx, { ...request, id, network }),
    tx.one<PaymentColumns>(sql`
      insert into payments (id, org_id, wallet_id, agent_id, payee, endpoint, memo, depth, call, legs, metadata)
      values (${id}, ${wallet.org_id}, ${wallet.id}, ${wallet.agent_id}, ${to}, ${endpoint ? vault.seal(endpoint) : null},
        ${memo}, ${depth}, ${call}, ${legsColumn(request.legs)}, ${request.metadata})
      returning *`),
  ]);

  const row = { ...spend, ...columns };
  const isHurried = wallet.ledger === 'compact' || wallet.reserved_calls > 0;
  const isOneStep = isHurried && network === 'solana' && !call && !row.parent_id;
  workflows.start(tx, workflowOf(row, isOneStep ? { isOneStep } : {}));
  return row;
}
