// Selling on Base needs no facilitator: the token itself checks an authorization in a simulation, and our relayer submits it.

import { formatAmount } from '../../contracts/amount.js';
import { DEFAULT_UPSTREAM_SECONDS } from '../../contracts/workflows/sale.js';
import type { Transaction } from '../../platform/db/database.js';
import { ApiError } from '../../platform/errors.js';
import { sha256 } from '../../platform/sha256.js';
import {
  type Buyer,
  type BuyerTransfer,
  type Checkout,
  Expired,
  type Preflight,
  Refusal,
  type SaleTerms,
} from '../checkout.js';
import {
  findAuthorization,
  isPaidSoon,
  landedIn,
  noteLanding,
  poll,
  readStatus,
  type StoredAuthorization,
  storeAuthorization,
} from '../evm/authorizations.js';
import type { Authorization } from '../evm/chain.js';
import type { Landed } from '../rail.js';
import type { Base, BaseChain } from './chain.js';
import type { SentAuthorization } from './signatures.js';
import { asTokenTakesIt } from './signatures.js';
import { decodeWire, MAX_AUTHORIZATION_SECONDS } from './wire.js';

/** For the relay, once the upstream has replied. */
const RELAY_SECONDS = 10;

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

async function preflight(
  chain: BaseChain,
  authorization: SentAuthorization,
  workSeconds: number,
): Promise<Preflight> {
  // The height is read first, so that the authorization is known to be unused there.
  const [checkedSlot, now] = await Promise.all([chain.height('latest'), chain.now()]);
  const left = authorization.validBefore - now;
  const least = workSeconds + RELAY_SECONDS;
  if (left < least || left > MAX_AUTHORIZATION_SECONDS) {
    const message = `The authorization must have ${least} to ${MAX_AUTHORIZATION_SECONDS} seconds left, and has ${left}.`;
    throw new Refusal('wrong_lifetime', message);
  }
  const reason = await chain.simulate(authorization);
  if (reason && authorization.isWrapped && !(await chain.isContract(authorization.payer)))
    throw new Refusal(
      'wallet_not_deployed',
      'This smart wallet is not deployed on Base yet. Send any transaction from it, and pay again.',
    );
  if (reason) throw refusedBy(reason);
  await chain.relayer.requireGas().catch(() => {
    throw new ApiError(
      503,
      'not_settled',
      'The seller cannot pay for gas on Base just now. Nothing was charged.',
    );
  });
  return { checkedSlot, lastValidBlockHeight: 0 };
}

function read(chain: BaseChain, encoded: string, checkedSlot = 0): BuyerTransfer {
  const bytes = Buffer.from(encoded, 'base64');
  const authorization = asTokenTakesIt(chain.market, decodeWire(bytes));
  return {
    bytes,
    messageHash: sha256(`${authorization.payer} ${authorization.nonce}`),
    inspect: (terms) => inspect(authorization, terms),
    preflight: (_isSponsored, workSeconds = DEFAULT_UPSTREAM_SECONDS) =>
      preflight(chain, authorization, workSeconds),
    async complete() {
      // A buyer can empty its account while the upstream works. Or someone has submitted it, and it has paid.
      const [reason, runsPayersCode] = await Promise.all([
        chain.simulate(authorization),
        chain.isContract(authorization.payer),
      ]);
      if (reason && (await chain.statusOf(authorization, { fromBlock: checkedSlot })).status !== 'paid')
        throw refusedBy(reason, (await chain.now()) >= authorization.validBefore ? Expired : Refusal);
      // The transaction's hash is known only once one has been mined.
      return { bytes, signature: '', runsPayersCode };
    },
  };
}

type Relayed = Landed | 'expired' | 'reverted';

/**
 * Relays a buyer's authorization in one transaction at most. Its status is read first, since the buyer can have submitted
 * or cancelled it, and again after a revert, which may only mean that someone else was faster.
 */
function relayForBuyer(base: Base, stored: StoredAuthorization, signal: AbortSignal): Promise<Relayed> {
  const { chain } = base;
  let revertedAt: number | undefined;
  const look = async (): Promise<Relayed | undefined> => {
    const found = await readStatus(base, stored);
    if (found.status !== 'open') return landedIn(found) ?? 'expired';
    if (found.isVoid || (revertedAt !== undefined && found.block >= revertedAt))
      return (await chain.now()) < stored.validBefore ? 'reverted' : 'expired';
    revertedAt = await chain.relayer.relayOnce(stored, stored);
    return undefined;
  };
  return poll(look, signal, () => isPaidSoon(base, stored, signal));
}

export function baseCheckout(base: Base): Checkout {
  const { db, chain } = base;
  return {
    read: (encoded, checkedSlot) => read(chain, encoded, checkedSlot),
    fundsOf: ({ account }) => chain.fundsOf(account),
    expectedLamports: chain.relayer.expectedLamports,
    async collect({ id, orgId, bytes, checkedSlot }, signal) {
      await db.transaction((tx) =>
        storeAuthorization(
          tx,
          { id, orgId, network: 'base', isRelayed: true },
          asTokenTakesIt(chain.market, decodeWire(bytes)),
          checkedSlot,
        ),
      );
      const stored = await findAuthorization(db, id);
      if (!stored)
        return { status: 'failed', reason: 'an authorization that is another payment already', isCopy: true };
      const outcome = await relayForBuyer(base, stored, signal);
      const store = (tx: Transaction): void =>
        noteLanding(tx, id, typeof outcome === 'string' ? undefined : outcome);
      if (typeof outcome === 'object') return { status: 'confirmed', isFinal: false, ...outcome, store };
      return outcome === 'expired'
        ? { status: 'expired', store }
        : { status: 'failed', reason: 'a revert', store };
    },
  };
}
