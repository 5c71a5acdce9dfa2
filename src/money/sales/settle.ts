import type { Failure } from '../../contracts/schemas/fields.js';
import type { SaleOutcome } from '../../contracts/workflows/sale.js';
import { decodeTransaction } from '../../networks/solana/sale/decode.js';
import { completed, simulate } from '../../networks/solana/sale/preflight.js';
import { type Submission, submit } from '../../networks/solana/submit.js';
import { ensureTokenAccount } from '../../networks/solana/token-account.js';
import { sql } from '../../platform/db/database.js';
import { Refusal } from '../../protocols/selling.js';
import type { Services } from '../services.js';
import { readSale, type SaleRow } from './store.js';
import { completeSale, failSale, ONLY_IF } from './transitions.js';

const ABANDONED: Failure = { code: 'abandoned', message: "The upstream's reply was not stored in time." };

function failureOf(submission: Submission): Failure | undefined {
  if (typeof submission === 'string') {
    return { code: 'transaction_expired', message: 'The transaction expired before Solana confirmed it.' };
  }
  if (!submission.error) return undefined;
  const message = `The transaction failed on Solana with ${JSON.stringify(submission.error)}.`;
  return { code: 'transaction_failed', message };
}

/** Stores the transaction as it will be sent. Ed25519 is deterministic, so racing workers store the same bytes. */
async function sign(services: Services, sale: SaleRow): Promise<void> {
  const { chain, db } = services;
  const sent = decodeTransaction(sale.transaction.toString('base64'));
  try {
    // A buyer can empty its account while the upstream works, and a transfer that fails still costs the fee.
    if (sale.is_sponsored) await simulate(chain, sent, true);
  } catch (error) {
    if (!(error instanceof Refusal)) throw error;
    return failSale(services, sale.id, { code: error.code, message: error.message }, ONLY_IF.notSent);
  }
  const { bytes, signature } = completed(chain, sent, sale.is_sponsored);
  await db.run(sql`
    update sales set transaction = ${bytes}, signature = ${signature}
    where id = ${sale.id} and status = 'pending' and signature is null`);
}

async function send(
  services: Services,
  sale: SaleRow,
  signature: string,
  signal: AbortSignal,
): Promise<void> {
  const { chain, db } = services;
  const transaction = {
    bytes: sale.transaction,
    signature,
    signedSlot: Number(sale.checked_slot),
    lastValidBlockHeight: Number(sale.last_valid_block_height),
  };
  const parts = { connection: chain.connection, reader: chain };
  const failure = failureOf(await submit(parts, transaction, { wasSent: true, signal }));
  if (failure) return failSale(services, sale.id, failure, ONLY_IF.sent);

  // Only now, so that a stranger who has not paid cannot make the fee payer spend rent.
  if (sale.hosting === 'create') {
    const { pay_to } = await db.one<{ pay_to: string }>(
      sql`select pay_to from resources where id = ${sale.source_id}`,
    );
    await ensureTokenAccount(chain, pay_to);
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
