// The upstream works before the money moves. These checks bound the work that a buyer can leave unpaid.

import type { Failure } from '../../contracts/schemas/fields.js';
import { type Funds, Refusal } from '../../networks/checkout.js';
import { lockOn, type Sql, sql, type Transaction } from '../../platform/db/database.js';
import { tooManyRequests } from '../../platform/errors.js';
import type { SaleRow } from '../../store/sales.js';

const BLOCKED_MINUTES = 10;
/** A new payer costs next to nothing, so unpaid sales also count against the client's address, at each seller. */
const MAX_UNPAID_PER_CLIENT = 10;
/** A request that the upstream refuses costs its buyer nothing, and the seller some work. */
const MAX_FREE_ERRORS_PER_MINUTE = 30;

const IS_RECENT = sql`unpaid_at > now() - make_interval(mins => ${BLOCKED_MINUTES})`;

export const PAYER_BLOCKED: Failure = {
  code: 'payer_blocked',
  message: `A payment from this account failed after it was accepted, so it is refused for ${BLOCKED_MINUTES} minutes.`,
};

/** Why a checked payment did not pay. `unknown` if the seller or a slow network can be the cause. */
export type Fault = 'payer' | 'unknown';

export class InsufficientFunds extends Refusal {
  constructor(
    /** Whether the balance may already lack some of the payments that were counted against it. */
    readonly isInDoubt: boolean,
  ) {
    super(
      'insufficient_funds',
      "The buyer's account holds less USDC than the price and its other payments in flight.",
    );
  }
}

interface Exposure {
  /** This sale, and the others that the balance is not known to have paid. */
  owed: bigint;
  /** The part of that which it may have paid: sent and not yet booked, or landed in the very slot of the reading. */
  doubtful: bigint;
  is_blocked: boolean;
  unpaid_by_client: number;
  free_errors: number;
}

function lockAccount(tx: Transaction, { payer_account }: SaleRow): void {
  tx.write(lockOn(`buyer/${payer_account}`));
}

function isBlocked({ payer_account }: SaleRow): Sql {
  return sql`exists (select from sales where payer_account = ${payer_account} and is_payer_at_fault and ${IS_RECENT})`;
}

/** Throws unless the buyer is good for the sale that `tx` has just inserted. One account's claims take turns here. */
export async function checkBuyer(tx: Transaction, sale: SaleRow, funds: Funds): Promise<void> {
  const { payer_account, client_hash } = sale;
  lockAccount(tx, sale);
  const { owed, doubtful, is_blocked, unpaid_by_client, free_errors } = await tx.one<Exposure>(sql`
    select coalesce(sum(amount), 0)::bigint as owed,
      coalesce(sum(amount) filter (where (status = 'pending' and signature is not null) or landed_slot = ${funds.slot}), 0)::bigint
        as doubtful,
      ${isBlocked(sale)} as is_blocked,
      (select count(*)::int from sales where client_hash = ${client_hash} and ${IS_RECENT}) as unpaid_by_client,
      (select count(*)::int from sales where payer_account = ${payer_account} and failure->>'code' = 'upstream_refused'
        and created_at > now() - interval '1 minute' and org_id = ${sale.org_id}) as free_errors
    from sales where payer_account = ${payer_account} and status <> 'failed'
      and (landed_slot >= ${funds.slot} or (landed_slot is null and status = 'pending'))`);

  if (is_blocked) throw new Refusal(PAYER_BLOCKED.code, PAYER_BLOCKED.message);
  if (unpaid_by_client >= MAX_UNPAID_PER_CLIENT) {
    const message = `${MAX_UNPAID_PER_CLIENT} payments from this address to this seller failed within ${BLOCKED_MINUTES} minutes. Nothing was charged.`;
    throw tooManyRequests(message, BLOCKED_MINUTES * 60);
  }
  if (free_errors >= MAX_FREE_ERRORS_PER_MINUTE)
    throw tooManyRequests(
      `This seller refused ${MAX_FREE_ERRORS_PER_MINUTE} of this payer's requests within a minute. Nothing was charged.`,
      60,
    );
  if (owed > funds.amount) throw new InsufficientFunds(owed - doubtful <= funds.amount);
}

/**
 * When a contract's payment may be sent. One goes first, and each that pays lets one more go beside it, so the
 * contract wastes at most one transaction more than it has paid for. `tx` must mark the sale as sent.
 */
export async function turnToSend(tx: Transaction, sale: SaleRow): Promise<'now' | 'later' | 'never'> {
  lockAccount(tx, sale);
  const { sent, paid, is_blocked } = await tx.one<{ sent: number; paid: number; is_blocked: boolean }>(sql`
    select count(*) filter (where status = 'pending')::int as sent, count(landed_slot)::int as paid, ${isBlocked(sale)} as is_blocked
    from sales where payer_account = ${sale.payer_account} and status <> 'failed' and id <> ${sale.id}
      and (landed_slot > ${sale.checked_slot} or (landed_slot is null and status = 'pending' and signature is not null))`);
  if (is_blocked) return 'never';
  return sent <= paid ? 'now' : 'later';
}
