import type { Failure } from '../../contracts/schemas/fields.js';
import { networkOf } from '../../contracts/schemas/network.js';
import type { SaleOutcome } from '../../contracts/workflows/sale.js';
import type { Collection, SignedTransfer } from '../../networks/network.js';
import { Refusal } from '../../networks/refusal.js';
import { sql } from '../../platform/db/database.js';
import type { Services } from '../services.js';
import { readSale, type SaleRow } from './store.js';
import type { Till } from './tills/till.js';
import { tillOf } from './tills/tills.js';
import { completeSale, failSale, ONLY_IF } from './transitions.js';

const ABANDONED: Failure = { code: 'abandoned', message: "The upstream's reply was not stored in time." };

function failureOf(collection: Collection, { name }: Till): Failure | undefined {
  if (collection.status === 'confirmed') return undefined;
  if (collection.status === 'expired') {
    return { code: 'transaction_expired', message: `The transaction expired before ${name} confirmed it.` };
  }
  return {
    code: 'transaction_failed',
    message: `The transaction failed on ${name} with ${collection.reason}.`,
  };
}

/** Stores the transaction as it will be sent. Ed25519 is deterministic, so racing workers store the same bytes. */
async function sign(services: Services, sale: SaleRow): Promise<void> {
  const { db } = services;
  const sent = tillOf(services, networkOf(sale.pay_to)).read(
    sale.transaction.toString('base64'),
    Number(sale.checked_slot),
  );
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
  const till = tillOf(services, networkOf(sale.pay_to));
  const collection = await till.collect({ ...sale, signature }, signal);
  const failure = failureOf(collection, till);
  if (failure) return failSale(services, sale.id, failure, ONLY_IF.sent);

  // Only now, so that a stranger who has not paid cannot make the fee payer spend rent.
  if (sale.hosting === 'create') {
    const { pay_to } = await db.one<{ pay_to: string }>(
      sql`select pay_to from resources where id = ${sale.source_id}`,
    );
    if (networkOf(pay_to) === 'solana') await network.prepareToReceive(pay_to, sale.org_id);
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
