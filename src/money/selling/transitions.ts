import { formatAmount } from '../../contracts/amount.js';
import { newId } from '../../contracts/ids.js';
import type { Failure } from '../../contracts/schemas/fields.js';
import { networkOf } from '../../contracts/schemas/network.js';
import type { SaleInput } from '../../contracts/workflows/sale.js';
import { DEFAULT_UPSTREAM_SECONDS } from '../../contracts/workflows/sale.js';
import type { WorkflowStart } from '../../contracts/workflows/temporal.js';
import { workflowIds } from '../../contracts/workflows/workflow-ids.js';
import { emit } from '../../events/log/emit.js';
import {
  alreadyUsed,
  type Buyer,
  type BuyerTransfer,
  type Collection,
  type Funds,
  type Preflight,
} from '../../networks/checkout.js';
import type { Landed } from '../../networks/rail.js';
import { type Sql, sql, type Transaction } from '../../platform/db/database.js';
import { ApiError } from '../../platform/errors.js';
import { presentSale, type SaleRow, showSale } from '../../store/sales.js';
import { postAtOnce, reverse } from '../books/books.js';
import { claimFees, dropClaims } from '../policy/fee-budget.js';
import type { Services } from '../services.js';
import { checkBuyer, type Fault } from './buyer-risk.js';
import type { Order } from './order.js';
import type { RequestMarks } from './repeats.js';

export interface CheckedPayment extends Preflight, Buyer, Pick<SaleRow, 'protocol'> {
  sent: BuyerTransfer;
  funds: Funds;
  clientHash: Buffer;
  payTo: string;
  isSponsored: boolean;
  /** What sponsoring it is expected to cost. */
  lamports: bigint;
  marks: RequestMarks;
  identifierHash: Buffer | undefined;
}

export function saleWorkflow(sale: SaleRow): WorkflowStart {
  const input: SaleInput = {
    saleId: sale.id,
    amount: formatAmount(sale.amount),
    hasReply: !sale.is_ready,
    timeoutSeconds: sale.timeout_seconds,
  };
  const what = sale.hosting ? `hosting (${sale.hosting}) of` : sale.source;
  const summary = `${input.amount} USDC over ${sale.protocol} for ${what} ${sale.source_slug}`;
  return { type: 'sale', id: workflowIds.sale(sale.id), input, summary };
}

/** Of all copies of one transaction or identifier, in any process, the table's keys let one become a sale. */
export function claimSale(
  { db, workflows }: Services,
  order: Order,
  payment: CheckedPayment,
): Promise<SaleRow> {
  const { entry, offer } = order;
  const hasReply = order.produce !== undefined;
  return db.transaction(async (tx) => {
    const sale = await tx.first<SaleRow>(sql`
      insert into sales (
        id, org_id, source, source_id, source_slug, hosting, credits, amount, pay_to, protocol, payer,
        message_hash, request_hash, transaction, is_sponsored, checked_slot, last_valid_block_height, is_ready,
        is_repeatable, identifier_hash, fingerprint, payer_account, client_hash, method, path, route, timeout_seconds
      ) values (
        ${newId('sale')}, ${entry.org_id}, ${entry.source}, ${entry.source_id}, ${entry.source_slug},
        ${entry.hosting}, ${entry.credits}, ${offer.price}, ${payment.payTo}, ${payment.protocol}, ${payment.payer},
        ${payment.sent.messageHash}, ${payment.marks.requestHash}, ${payment.sent.bytes}, ${payment.isSponsored},
        ${payment.checkedSlot}, ${payment.lastValidBlockHeight}, ${!hasReply},
        ${payment.marks.hasSecret}, ${payment.identifierHash}, ${payment.marks.fingerprint}, ${payment.account},
        ${payment.clientHash},
        ${entry.method}, ${entry.path}, ${entry.route}, ${offer.workSeconds ?? DEFAULT_UPSTREAM_SECONDS}
      ) on conflict do nothing returning *`);
    if (!sale) throw alreadyUsed();
    await checkBuyer(tx, sale, payment.funds);
    await order.reserve?.(tx);
    const claim = {
      orgId: sale.org_id,
      subject: sale.id,
      lamports: payment.lamports,
      network: networkOf(sale.pay_to),
    };
    if (payment.isSponsored && (await claimFees(tx, claim))) {
      throw new ApiError(
        503,
        'fee_budget_exceeded',
        'The seller can pay no more network fees for now. Nothing was charged.',
      );
    }

    workflows.start(tx, saleWorkflow(sale));
    return sale;
  });
}

/** When a sale may fail. Each is tested under the row's lock, so a failure never races a settlement. */
export const ONLY_IF = {
  notReady: sql`not is_ready`,
  notSent: sql`signature is null`,
  /** For the chain's own verdict. */
  sent: sql`signature is not null`,
} as const;

/** Fails a pending sale, and gives back what its claim took. With a `fault` it counts as unpaid work. */
export function failSale(
  { db, changes }: Services,
  id: string,
  failure: Failure,
  onlyIf: Sql,
  fault?: Fault,
  store?: Collection['store'],
): Promise<void> {
  return db.transaction(async (tx) => {
    const sale = await tx.first<SaleRow>(sql`
      update sales set status = 'failed', failure = ${failure},
        unpaid_at = case when ${fault !== undefined} then now() end, is_payer_at_fault = ${fault === 'payer'}
      where id = ${id} and status = 'pending' and ${onlyIf} returning *`);
    if (!sale) return;
    await store?.(tx);
    dropClaims(tx, [id]);
    await tx.run(sql`delete from sale_replies where sale_id = ${id}`);
    if (sale.hosting === 'create') await tx.run(sql`delete from resources where id = ${sale.source_id}`);
    if (sale.credits < 0n) {
      await tx.run(
        sql`update resources set credits = credits - ${sale.credits} where id = ${sale.source_id}`,
      );
    }
    changes.publish(tx, id);
  });
}

/** Records a confirmed transfer, grants the hosting that it paid for, and announces it, all once. */
export function completeSale(
  services: Services,
  id: string,
  { signature, slot, store, isFinal }: Landed & Pick<Collection, 'store'> & { isFinal: boolean },
): Promise<void> {
  return services.db.transaction(async (tx) => {
    const sale = await tx.first<SaleRow>(sql`
      update sales set status = 'settled', signature = ${signature}, landed_slot = ${slot}, is_final = ${isFinal}, client_hash = null
      where id = ${id} and status = 'pending' returning *`);
    if (!sale) return;
    await store?.(tx);
    const [from, to] = [
      { owner: sale.org_id, pocket: 'outside' },
      { owner: sale.org_id, pocket: 'sales' },
    ] as const;
    postAtOnce(tx, { id, kind: 'sale', network: networkOf(sale.pay_to), from, to, amount: sale.amount });
    if (sale.hosting) {
      await tx.run(sql`
        update resources set credits = credits + ${sale.credits}, is_reserved = false where id = ${sale.source_id}`);
    }
    const source = { orgId: sale.org_id, wallet: null, subjectId: id };
    emit(services, tx, source, { type: 'sale.completed', data: await showSale(tx, id) });
    services.changes.publish(tx, id);
  });
}

const REVERSED: Failure = {
  code: 'reversed',
  message: 'A reorg undid the payment after the buyer was served.',
};

/** `landed` is where it is final. Without it, it is undone for good, and the credits that it gave or took go back. */
export async function finalizeSale(
  services: Services,
  tx: Transaction,
  id: string,
  landed: Landed | undefined,
): Promise<void> {
  if (landed)
    return tx.write(sql`update sales set signature = ${landed.signature}, is_final = true where id = ${id}`);
  const sale = await tx.first<SaleRow>(sql`
    update sales set status = 'failed', signature = '', failure = ${REVERSED} where id = ${id} and status = 'settled' returning *`);
  if (!sale) return;
  reverse(tx, id);
  if (sale.credits !== 0n)
    tx.write(
      sql`update resources set credits = greatest(0, credits - ${sale.credits}) where id = ${sale.source_id}`,
    );
  emit(
    services,
    tx,
    { orgId: sale.org_id, wallet: null, subjectId: id },
    { type: 'sale.reversed', data: presentSale(sale) },
  );
}
