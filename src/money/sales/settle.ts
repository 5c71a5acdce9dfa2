import type { Failure } from '../../contracts/schemas/fields.js';
import type { SaleOutcome } from '../../contracts/workflows/sale.js';
import { bookFee } from '../../networks/fees.js';
import type { Collection, SignedTransfer } from '../../networks/network.js';
import { Refusal } from '../../networks/refusal.js';
import { sql } from '../../platform/db/database.js';
import type { Services } from '../services.js';
import { readSale, type SaleRow } from './store.js';
import { completeSale, failSale, ONLY_IF } from './transitions.js';

const ABANDONED: Failure = { code: 'abandoned', message: "The upstream's reply was not stored in time." };

function failureOf(collection: Collection): Failure | undefined {
  if (collection.status === 'confirmed') return undefined;
  if (collection.status === 'expired') {
    return { code: 'transaction_expired', message: 'The transaction expired before Solana confirmed it.' };
  }
  return {
    code: 'transaction_failed',
    message: `The transaction failed on Solana with ${collection.reason}.`,
  };
}

/** Stores the transaction as it will be sent. Ed25519 is deterministic, so racing workers store the same bytes. */
async function sign(services: Services, sale: SaleRow): Promise<void> {
  const { network, db } = services;
  const sent = network.readBuyerTransfer(sale.transaction.toString('base64'));
  let signed: SignedTransfer;
  try {
    signed = await sent.complete(sale.is_sponsored);
  } catch (error) {
    if (!(error instanceof Refusal)) throw error;
    return failSale(services, sale.id, { code: error.code, message: error.message }, ONLY_IF.notSent);
  }
  await db.run(sql`
    update sales set transaction = ${signed.bytes}, signature = ${signed.signature}
    where id = ${sale.id} and status = 'pending' and signature is null`);
}

async function send(
  services: Services,
  sale: SaleRow,
  signature: string,
  signal: AbortSignal,
): Promise<void> {
  const { network, db } = services;
  const transfer = {
    bytes: sale.transaction,
    signature,
    checkedSlot: Number(sale.checked_slot),
    lastValidBlockHeight: Number(sale.last_valid_block_height),
  };
  const collection = await network.collect(transfer, signal);
  if (sale.is_sponsored && collection.status !== 'expired') {
    const once = sql`update sales set is_fee_booked = true where id = ${sale.id} and not is_fee_booked returning 1`;
    await bookFee(
      db,
      { orgId: sale.org_id, subject: sale.id, lamports: network.feeOf(sale.transaction) },
      once,
    );
  }
  const failure = failureOf(collection);
  if (failure) return failSale(services, sale.id, failure, ONLY_IF.sent);

  // Only now, so that a stranger who has not paid cannot make the fee payer spend rent.
  if (sale.hosting === 'create') {
    const { pay_to } = await db.one<{ pay_to: string }>(
      sql`select pay_to from resources where id = ${sale.source_id}`,
    );
    await network.prepareToReceive(pay_to, sale.org_id);
  }
  await completeSale(services, sale.id);
}

/** Takes a sale from wherever it stands to its end. Safe to repeat and to race. */
export async function settleSale(
  services: Services,
  saleId: string,
  signal: AbortSignal,
): Promise<SaleOutcome> {
  for (;;) {
    const sale = await readSale(services.db, saleId);
    const { status, signature, failure } = sale;
    if (status !== 'pending') return { status, signature, reason: failure?.code };
    if (!sale.is_ready) await failSale(services, saleId, ABANDONED, ONLY_IF.notReady);
    else if (signature === null) await sign(services, sale);
    else await send(services, sale, signature, signal);
  }
}
