import { setTimeout as sleep } from 'node:timers/promises';
import type { Failure } from '../../contracts/schemas/fields.js';
import { networkOf } from '../../contracts/schemas/network.js';
import type { SaleOutcome } from '../../contracts/workflows/sale.js';
import { type Collection, Expired, Refusal, type SignedTransfer } from '../../networks/checkout.js';
import type { Network } from '../../networks/network.js';
import { NETWORKS } from '../../networks/registry.js';
import { type Sql, sql } from '../../platform/db/database.js';
import { readSale, type SaleRow } from '../../store/sales.js';
import type { Services } from '../services.js';
import { type Fault, PAYER_BLOCKED, turnToSend } from './buyer-risk.js';
import { completeSale, failSale, ONLY_IF } from './transitions.js';

const TURN_POLL_MS = 250;
const ABANDONED: Failure = { code: 'abandoned', message: "The upstream's reply was not stored in time." };

function failureOf(
  collection: Exclude<Collection, { status: 'confirmed' }>,
  { name: network }: Network,
): Failure {
  const name = NETWORKS[network].title;
  if (collection.status === 'expired') {
    return { code: 'transaction_expired', message: `The transaction expired before ${name} confirmed it.` };
  }
  return {
    code: 'transaction_failed',
    message: `The transaction failed on ${name} with ${collection.reason}.`,
  };
}

/** A seller can make a good payment fail by closing its account, and must not get its buyer refused by others. */
async function faultOfRefused(network: Network, { pay_to }: SaleRow): Promise<Fault> {
  const { problem, canReceive } = await network.readPayee(pay_to, true);
  return problem || !canReceive ? 'unknown' : 'payer';
}

async function markInTurn(
  services: Services,
  sale: SaleRow,
  markSent: Sql,
  signal: AbortSignal,
): Promise<void> {
  for (;;) {
    const turn = await services.db.transaction(async (tx) => {
      const turn = await turnToSend(tx, sale);
      if (turn === 'now') tx.write(markSent);
      return turn;
    });
    if (turn === 'now') return;
    if (turn === 'never') return failSale(services, sale.id, PAYER_BLOCKED, ONLY_IF.notSent, 'unknown');
    await sleep(TURN_POLL_MS, undefined, { signal });
  }
}

/** Stores the transaction as it will be sent. Ed25519 is deterministic, so racing workers store the same bytes. */
async function sign(services: Services, sale: SaleRow, signal: AbortSignal): Promise<void> {
  const { db } = services;
  const network = services.networks.sellingOn(networkOf(sale.pay_to));
  const sent = network.checkout.read(sale.transaction.toString('base64'), Number(sale.checked_slot));
  let signed: SignedTransfer;
  try {
    signed = await sent.complete(sale.is_sponsored);
  } catch (error) {
    if (!(error instanceof Refusal)) throw error;
    const fault = error instanceof Expired ? 'unknown' : await faultOfRefused(network, sale);
    return failSale(services, sale.id, { code: error.code, message: error.message }, ONLY_IF.notSent, fault);
  }
  const markSent = sql`
    update sales set transaction = ${signed.bytes}, signature = ${signed.signature}
    where id = ${sale.id} and status = 'pending' and signature is null`;
  if (signed.runsPayersCode) await markInTurn(services, sale, markSent, signal);
  else await db.run(markSent);
}

async function send(
  services: Services,
  sale: SaleRow,
  signature: string,
  signal: AbortSignal,
): Promise<void> {
  const { networks, db } = services;
  const network = services.networks.sellingOn(networkOf(sale.pay_to));
  const collection = await network.checkout.collect(
    {
      id: sale.id,
      orgId: sale.org_id,
      isSponsored: sale.is_sponsored,
      bytes: sale.transaction,
      signature,
      checkedSlot: Number(sale.checked_slot),
      lastValidBlockHeight: Number(sale.last_valid_block_height),
    },
    signal,
  );
  if (collection.status !== 'confirmed') {
    const fault =
      collection.status === 'expired' || collection.isCopy ? 'unknown' : await faultOfRefused(network, sale);
    return failSale(services, sale.id, failureOf(collection, network), ONLY_IF.sent, fault, collection.store);
  }

  // Only now, so that a stranger who has not paid cannot make the fee payer spend rent.
  if (sale.hosting === 'create') {
    const { pay_to } = await db.one<{ pay_to: string }>(
      sql`select pay_to from resources where id = ${sale.source_id}`,
    );
    await networks.sellingOn(networkOf(pay_to)).checkout.prepareToReceive?.(pay_to, sale.org_id);
  }
  await completeSale(services, sale.id, collection);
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
    else if (signature === null) await sign(services, sale, signal);
    else await send(services, sale, signature, signal);
  }
}
