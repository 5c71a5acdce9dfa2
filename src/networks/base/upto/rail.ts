// A paid call by usage, x402's `upto`: the seller gets a signature for a ceiling, and takes what it likes of it, once.
// Until that is in a safe block a reorg would let it take the whole, so the whole stays reserved for so long.

import { LRUCache } from 'lru-cache';
import type { Transaction } from '../../../platform/db/database.js';
import { sql } from '../../../platform/db/database.js';
import { OutOfStep } from '../../../platform/errors.js';
import type { PaymentRow } from '../../../store/spends.js';
import { readWallet } from '../../../store/wallets.js';
import { walletKey } from '../../evm/addresses.js';
import { poll } from '../../evm/authorizations.js';
import { RELAYED_SECONDS } from '../../evm/chain.js';
import { authorizationOf, evmRail, settlementOf, signForSeller } from '../../evm/rails.js';
import { paymentNonce } from '../../evm/restores.js';
import type { SellerRail } from '../../rail.js';
import type { Base } from '../chain.js';
import { readTaken } from './claims.js';
import { authorizeCeiling, ceilingPayload, hasAllowance, isNonceUsed, permitCall } from './contracts.js';

const ALLOWED_MS = 60_000;

export function uptoRail(base: Base): SellerRail {
  const { db, chain } = base;
  const { node, relayer } = chain;
  const allowed = new LRUCache<string, true>({ max: 10_000, ttl: ALLOWED_MS });

  /** A wallet's first such call waits for one `permit`, which our relayer submits. */
  async function allowPermit2({ wallet_id, org_id }: PaymentRow, signal: AbortSignal): Promise<void> {
    const secret = await walletKey(base, await readWallet(db, wallet_id));
    await poll(async () => {
      if (await hasAllowance(node, chain.addressOf(secret))) return true;
      await relayer.requireGas();
      const call = await permitCall(chain, secret, (await chain.now()) + RELAYED_SECONDS);
      await relayer.relayCall({ id: wallet_id, orgId: org_id }, call);
      return undefined;
    }, signal);
    allowed.set(wallet_id, true);
  }

  return {
    ...evmRail('upto'),
    accepts: ({ spend }) => spend.ceiling !== null,

    async prepare({ payment }, signal) {
      if (!allowed.has(payment.wallet_id)) await allowPermit2(payment, signal);
      return 'ready';
    },

    async sign({ payment, offer: { authorization, facilitator } }) {
      const { id, payee, amount } = payment;
      if (!facilitator || !authorization || !('seconds' in authorization))
        throw new OutOfStep(`${id} has no offer by usage`);
      const terms = { payee, amount, nonce: await paymentNonce(base, payment), validAfter: 0n };
      return signForSeller(
        base,
        payment,
        (secret, now) =>
          authorizeCeiling(
            chain,
            secret,
            { ...terms, validBefore: now + BigInt(authorization.seconds) },
            facilitator,
          ),
        (signed) => ceilingPayload(chain, signed, facilitator),
      );
    },

    // A receipt comes before its block is safe, so nobody should wait for what it could prove.
    checkReceipt: async () => undefined,

    async status(purchase) {
      const stored = await authorizationOf(base, purchase);
      const taken = await readTaken(db, stored.id);
      if (taken) {
        const landed = { signature: taken.signature, slot: taken.slot };
        const store = (tx: Transaction): void =>
          tx.write(
            sql`update authorizations set landing = ${landed}, is_final = true where id = ${stored.id}`,
          );
        return {
          ...(await settlementOf(base, stored, landed)),
          paid: BigInt(taken.amount),
          isFinal: true,
          store,
        };
      }
      const isDead = await node.asOne(async () => {
        const safe = await node.safe();
        // Read in any case, since an idle local chain grows only when its head is read.
        const latest = await node.latest();
        if (safe.timestamp < stored.validBefore) return false;
        // A nonce that is unused now was unused at `safe`. A used one waits for the watcher to reach its transfer.
        return latest.number >= safe.number && !(await isNonceUsed(node, stored, latest.number));
      });
      return isDead ? settlementOf(base, stored, undefined) : undefined;
    },
  };
}
