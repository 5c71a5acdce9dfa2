import { isId } from '../../contracts/ids.js';
import type { Failure } from '../../contracts/schemas/fields.js';
import { nonceOf } from '../../networks/evm.js';
import type { Landed } from '../../networks/network.js';
import { sql, type Transaction } from '../../platform/db/database.js';
import { carry, RELAYED_SECONDS } from '../authorizations/carry.js';
import { findAuthorization, storeAuthorization } from '../authorizations/store.js';
import { baseKeyOf } from '../orgs/keys.js';
import type { Services } from '../services.js';
import { waitForReconcile } from '../wallets/ahead.js';
import { baseOf, requireBookedFunds } from '../wallets/base-accounts.js';
import { lockWallet, readWallet, saveWallet } from '../wallets/store.js';
import { bookTransfer, bookTransferIn, objectionTo } from './book.js';
import { readTransfer, type TransferRow } from './store.js';

const REVERSED: Failure = {
  code: 'reversed',
  message: 'A reorg on Base undid it, and its authorization has expired.',
};

/** Stores the transfer's one authorization, or fails the transfer. Both happen under the wallet's lock, so never both. */
async function sign(services: Services, transfer: TransferRow): Promise<void> {
  const { db } = services;
  const base = baseOf(services);
  const { id, org_id: orgId, wallet_id, amount, recipient } = transfer;
  const wallet = await readWallet(db, wallet_id);
  if (wallet.ahead_reason) throw waitForReconcile(wallet.ahead_reason);
  const [now, secret] = await Promise.all([
    base.now(),
    baseKeyOf(services, orgId, recipient ? wallet_id : orgId),
    base.relayer.requireGas(),
    recipient && requireBookedFunds(services, wallet, amount),
  ]);
  const payee = recipient ?? base.addressOf(await baseKeyOf(services, orgId, wallet_id));
  const signed = await base.authorize(secret, {
    payee,
    amount,
    nonce: nonceOf(id),
    validAfter: 0n,
    validBefore: now + RELAYED_SECONDS,
  });
  await db.transaction(async (tx) => {
    await lockWallet(tx, wallet_id);
    const reason = await objectionTo(tx, id);
    if (!reason) await storeAuthorization(tx, { id, orgId, isRelayed: true }, signed);
    else if (!(await findAuthorization(tx, id)))
      await bookTransferIn(services, tx, transfer, { status: 'refused', reason });
  });
}

export async function transferOnBase(
  services: Services,
  transfer: TransferRow,
  signal: AbortSignal,
): Promise<void> {
  const find = (): ReturnType<typeof findAuthorization> => findAuthorization(services.db, transfer.id);
  const stored = (await find()) ?? (await sign(services, transfer).then(find));
  if (!stored) return;
  const landed = await carry(baseOf(services), stored, signal);
  await bookTransfer(services, transfer, landed ? { status: 'confirmed', ...landed } : { status: 'dropped' });
}

export async function finishTransferOnBase(
  services: Services,
  tx: Transaction,
  id: string,
  landed: Landed | undefined,
): Promise<void> {
  if (landed) return tx.write(sql`update transfers set signature = ${landed.signature} where id = ${id}`);
  if (isId('trf', id)) {
    const { wallet_id, kind, amount } = await readTransfer(tx, id);
    const wallet = await lockWallet(tx, wallet_id);
    saveWallet(tx, wallet, { base_balance: wallet.base_balance + (kind === 'funding' ? -amount : amount) });
  }
  tx.write(
    sql`update transfers set status = 'failed', signature = null, failure = ${REVERSED} where id = ${id}`,
  );
  services.log.error({ transfer_id: id }, 'a reorg on Base has undone a transfer');
}
