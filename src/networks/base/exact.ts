// A paid call at a fixed price: the seller gets one EIP-3009 authorization.

import type { Sql } from '../../platform/db/database.js';
import { sql } from '../../platform/db/database.js';
import { OutOfStep } from '../../platform/errors.js';
import type { PaymentRow } from '../../store/spends.js';
import type { Authorize } from '../evm/rails.js';
import { authorizationOf, exactRail, signForSeller } from '../evm/rails.js';
import { doubtAfterRestore, endOfAuthorization, paymentNonce } from '../evm/restores.js';
import type { Purchase, PurchaseTerms, SellerRail, Settlement } from '../rail.js';
import type { Base } from './chain.js';
import { toWire } from './wire.js';

/** For so long after it has collected under a nonce, a seller's refusal is taken to have another cause. */
const PROVEN_DAYS = 30;
const OTHER_NONCE =
  'Sellers differ on the nonce for an MPP challenge, so a repeat of the call is signed with the other one.';

type Bound = Extract<PurchaseTerms['authorization'], { nonce: string }>;

function isSeller({ org_id, domain, payee }: PaymentRow): Sql {
  return sql`(org_id, domain, payee) = (${org_id}, ${domain}, ${payee})`;
}

async function nonceFor(
  { db }: Base,
  payment: PaymentRow,
  { nonce, specifiedNonce }: Bound,
): Promise<string> {
  const isSpecified = await db.first(
    sql`select from seller_nonces where ${isSeller(payment)} and is_specified`,
  );
  return isSpecified && specifiedNonce ? specifiedNonce : nonce;
}

async function sign(
  base: Base,
  { payment, offer: { authorization: wanted } }: Purchase,
): ReturnType<SellerRail['sign']> {
  const { id, payee, amount } = payment;
  if (!wanted) throw new OutOfStep(`${id} has no offer on Base`);
  const endFrom = (now: bigint): bigint => endOfAuthorization(wanted, now);
  const askedAt = BigInt(Math.floor(payment.changed_at.getTime() / 1000));
  const doubt = 'nonce' in wanted && (await doubtAfterRestore(base, payment, endFrom(askedAt) - askedAt));
  if (doubt) return doubt;
  const nonce = await ('nonce' in wanted ? nonceFor(base, payment, wanted) : paymentNonce(base, payment));
  const authorize: Authorize = (secret, now) =>
    base.chain.authorize(secret, { payee, amount, nonce, validAfter: 0n, validBefore: endFrom(now) });
  return signForSeller(base, payment, authorize, toWire);
}

/**
 * Remembers which nonce a seller takes. Either can be collected, so the other is tried only once a refused one is dead,
 * and for a new call: the caller of this one has had its refusal.
 */
async function learning(
  base: Base,
  purchase: Purchase,
  settlement: Settlement | undefined,
): Promise<Settlement | undefined> {
  const { payment, offer } = purchase;
  const specified =
    offer.authorization && 'nonce' in offer.authorization && offer.authorization.specifiedNonce;
  const isPaid = settlement?.landed !== undefined;
  if (!settlement || !specified || !(isPaid || payment.call?.status_code === 402)) return settlement;
  const isProven = sql`select from seller_nonces where ${isSeller(payment)} and collected_on > current_date - ${PROVEN_DAYS}::int`;
  if (!isPaid && (await base.db.first(isProven))) return settlement;
  const wasSpecified = (await authorizationOf(base, purchase)).nonce === specified;
  const [isSpecified, collectedOn] = isPaid ? [wasSpecified, sql`current_date`] : [!wasSpecified, sql`null`];
  return {
    ...settlement,
    hint: OTHER_NONCE,
    store(tx) {
      // The look comes first, since a conflict locks the row even if nothing changes.
      tx.write(sql`
        insert into seller_nonces select ${payment.org_id}, ${payment.domain}, ${payment.payee}, ${isSpecified}, ${collectedOn}
        where not exists (
          select from seller_nonces where ${isSeller(payment)} and is_specified = ${isSpecified} and collected_on = current_date)
        on conflict (org_id, domain, payee) do update set is_specified = excluded.is_specified, collected_on = excluded.collected_on`);
      return settlement.store?.(tx);
    },
  };
}

export function authorizationRail(base: Base): SellerRail {
  const rail = exactRail(base);
  return {
    ...rail,
    sign: (purchase) => sign(base, purchase),
    checkReceipt: async (purchase, named) =>
      learning(base, purchase, await rail.checkReceipt(purchase, named)),
    status: async (purchase, ...rest) => learning(base, purchase, await rail.status(purchase, ...rest)),
  };
}
