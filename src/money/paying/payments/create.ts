import { taggedId } from '../../../contracts/ids.js';
import type { Metadata } from '../../../contracts/schemas/metadata.js';
import type { NetworkName } from '../../../contracts/schemas/network.js';
import type { CallResult } from '../../../contracts/schemas/payment.js';
import type { Leg } from '../../../networks/rail.js';
import { isOwnAddress } from '../../../networks/registry.js';
import { type Queryable, sql, type Transaction } from '../../../platform/db/database.js';
import { andAmong } from '../../../platform/db/page.js';
import { invalid, notFound } from '../../../platform/errors.js';
import type { Caller } from '../../../platform/http/route.js';
import { spendingOf } from '../../../store/accounts.js';
import { refuseIfOutOfSync } from '../../../store/out-of-sync.js';
import { type PaymentColumns, type PaymentRow, SELECT_PAYMENTS } from '../../../store/spends.js';
import type { WalletRow } from '../../../store/wallets.js';
import type { Services } from '../../services.js';
import { insertSpend, type SpendRequest } from '../spends/create.js';
import { paymentWorkflow } from '../spends/subjects.js';
import { mayBeProven } from './parents.js';

const MAX_DEPTH = 32;

export interface PaymentRequest extends Omit<SpendRequest, 'id' | 'network'> {
  to: string;
  /** That of `to`, unless given. */
  network?: NetworkName | null;
  legs?: Leg[];
  memo?: string | null;
  metadata?: Metadata | null;
  /** Given for a payment that buys an HTTP call, which has a workflow of its own. */
  call?: CallResult;
}

/** Checks what a payment refers to, and returns its depth in the tree of its job. `prefix` goes before a field's name. */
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
  if (!mayBeProven(parent))
    throw invalid(`${prefix}parent_id`, 'names a payment that will never have a record on the chain');
  if (parent.depth >= MAX_DEPTH)
    throw invalid(`${prefix}parent_id`, `would make the tree more than ${MAX_DEPTH} levels deep`);
  return parent.depth + 1;
}

export function refuseOwnAddress(wallet: WalletRow, to: string | undefined, prefix = ''): void {
  if (isOwnAddress(wallet, to)) throw invalid(`${prefix}to`, "is the wallet's own address");
}

/** The column for an offer's legs, whose amounts are micro-USDC as text. */
export function legsColumn(legs: Leg[] | undefined): PaymentColumns['legs'] {
  return legs ? { list: legs.map(({ to, amount }) => ({ to, amount })) } : null;
}

/** Stores a payment and has its workflow start when `tx` commits. Nothing is checked against the policy yet. */
export async function createPayment(
  services: Services,
  tx: Transaction,
  request: PaymentRequest,
): Promise<PaymentRow> {
  const { vault, workflows } = services;
  const { wallet, to, endpoint, memo, call } = request;
  const { name: network, notary } = services.networks.requireFor(wallet, request);
  refuseIfOutOfSync(wallet);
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
  // Elsewhere than on the notary a payment waits for a block, and shows more in steps of its own.
  const isHurried = notary !== undefined && (wallet.ledger === 'compact' || spendingOf(wallet).count > 0);
  const isOneStep = isHurried && !call && !row.parent_id;
  workflows.start(tx, paymentWorkflow(row, isOneStep ? { isOneStep } : {}));
  return row;
}

/** A payment that the caller may see. */
export async function paymentFor(db: Queryable, caller: Caller, id: string): Promise<PaymentRow> {
  const row = await db.first<PaymentRow>(sql`
    ${SELECT_PAYMENTS} where p.id = ${id} and p.org_id = ${caller.orgId} ${andAmong('p.wallet_id', caller.walletIds)}`);
  if (!row) throw notFound('payment', id);
  return row;
}
