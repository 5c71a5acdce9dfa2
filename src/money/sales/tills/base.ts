// Selling on Base needs no facilitator: the token itself checks an authorization in a simulation, and our relayer submits it.

import { formatAmount } from '../../../contracts/amount.js';
import type { Failure } from '../../../contracts/schemas/fields.js';
import { UPSTREAM_TIMEOUT_MS } from '../../../contracts/workflows/sale.js';
import type { Authorization, EvmNetwork } from '../../../networks/evm.js';
import type { Buyer, BuyerTransfer, Landed, Preflight, SaleTerms } from '../../../networks/network.js';
import { Expired, Refusal } from '../../../networks/refusal.js';
import { sql, type Transaction } from '../../../platform/db/database.js';
import { ApiError } from '../../../platform/errors.js';
import { sha256 } from '../../../platform/sha256.js';
import { decodeWire } from '../../../protocols/authorization.js';
import { MAX_AUTHORIZATION_SECONDS } from '../../../protocols/buying.js';
import { relayForBuyer } from '../../authorizations/carry.js';
import { findAuthorization, noteFate, storeAuthorization } from '../../authorizations/store.js';
import type { Services } from '../../services.js';
import { baseOf } from '../../wallets/base-accounts.js';
import type { Till } from './till.js';

/** For the upstream's reply, and then the relay. */
const LEAST_SECONDS_LEFT = UPSTREAM_TIMEOUT_MS / 1000 + 10;
const REVERSED: Failure = {
  code: 'reversed',
  message: 'A reorg on Base undid the payment after the buyer was served.',
};

function inspect({ payer, payee, amount, nonce }: Authorization, { payTo, price, nonces }: SaleTerms): Buyer {
  if (payee !== payTo)
    throw new Refusal('wrong_recipient', `The authorization pays ${payee}, and not ${payTo}.`);
  if (amount !== price)
    throw new Refusal('wrong_amount', `The authorization is not for the price, ${formatAmount(price)} USDC.`);
  if (nonces && !nonces.includes(nonce))
    throw new Refusal('wrong_offer', "The authorization's nonce is not its challenge's hash.");
  return { payer, account: payer };
}

function refusedBy(reason: string, Kind = Refusal): Refusal {
  return new Kind('simulation_failed', `USDC would refuse the authorization: ${reason}.`);
}

async function preflight(base: EvmNetwork, authorization: Authorization): Promise<Preflight> {
  // The height is read first, so that the authorization is known to be unused there.
  const [checkedSlot, now] = await Promise.all([base.height('latest'), base.now()]);
  const left = authorization.validBefore - now;
  if (left < LEAST_SECONDS_LEFT || left > MAX_AUTHORIZATION_SECONDS) {
    const message = `The authorization must have ${LEAST_SECONDS_LEFT} to ${MAX_AUTHORIZATION_SECONDS} seconds left, and has ${left}.`;
    throw new Refusal('wrong_lifetime', message);
  }
  const reason = await base.simulate(authorization);
  if (reason) throw refusedBy(reason);
  await base.relayer.requireGas().catch(() => {
    throw new ApiError(
      503,
      'not_settled',
      'The seller cannot pay for gas on Base just now. Nothing was charged.',
    );
  });
  return { checkedSlot, lastValidBlockHeight: 0 };
}

function read(base: EvmNetwork, encoded: string, checkedSlot = 0): BuyerTransfer {
  const bytes = Buffer.from(encoded, 'base64');
  const authorization = decodeWire(bytes);
  return {
    bytes,
    messageHash: sha256(`${authorization.payer} ${authorization.nonce}`),
    inspect: (terms) => inspect(authorization, terms),
    preflight: () => preflight(base, authorization),
    async complete() {
      // A buyer can empty its account while the upstream works. Or someone has submitted it, and it has paid.
      const [reason, runsPayersCode] = await Promise.all([
        base.simulate(authorization),
        base.isContract(authorization.payer),
      ]);
      if (reason && (await base.fateOf(authorization, checkedSlot)).status !== 'paid')
        throw refusedBy(reason, (await base.now()) >= authorization.validBefore ? Expired : Refusal);
      // The transaction's hash is known only once one has been mined.
      return { bytes, signature: '', runsPayersCode };
    },
  };
}

export function baseTill(services: Services): Till {
  const { db } = services;
  const base = baseOf(services);
  return {
    name: 'Base',
    read: (encoded, checkedSlot) => read(base, encoded, checkedSlot),
    readPayee: base.readPayee,
    fundsOf: ({ account }) => base.fundsOf(account),
    expectedLamports: base.relayer.expectedLamports,
    async collect({ id, org_id: orgId, transaction, checked_slot }, signal) {
      await db.transaction((tx) =>
        storeAuthorization(tx, { id, orgId, isRelayed: true }, decodeWire(transaction), checked_slot),
      );
      const stored = await findAuthorization(db, id);
      if (!stored)
        return { status: 'failed', reason: 'an authorization that is another payment already', isCopy: true };
      const outcome = await relayForBuyer(base, stored, signal);
      const landed = typeof outcome === 'string' ? undefined : outcome;
      await db.transaction(async (tx) => {
        const isFirst = await tx.run(
          sql`update sales set signature = ${landed?.signature ?? ''} where id = ${id} and signature = ''`,
        );
        if (isFirst) noteFate(services, tx, id, landed);
      });
      if (landed) return { status: 'confirmed', slot: landed.slot };
      return outcome === 'expired' ? { status: 'expired' } : { status: 'failed', reason: 'a revert' };
    },
  };
}

export async function finishSaleOnBase(
  { log }: Services,
  tx: Transaction,
  id: string,
  landed: Landed | undefined,
): Promise<void> {
  if (landed) return tx.write(sql`update sales set signature = ${landed.signature} where id = ${id}`);
  tx.write(sql`update sales set status = 'failed', signature = '', failure = ${REVERSED} where id = ${id}`);
  log.error({ sale_id: id }, 'a reorg on Base has undone a sale');
}
