import type { PublicKey } from '@solana/web3.js';
import type { PaymentOutcome } from '../../contracts/workflows/payment.js';
import type { Landed } from '../../networks/network.js';
import type { Chain } from '../../networks/solana/chain.js';
import { withRetries } from '../../networks/solana/connection.js';
import {
  type AgentWallet,
  decodeTokenAccount,
  type Hold,
  type PaymentRecord,
} from '../../networks/solana/program/index.js';
import { sql } from '../../platform/db/database.js';
import { closingOf, transferOutOf } from '../ledger/landings.js';
import { readEntry } from '../ledger/records.js';
import { ownerOf } from '../orgs/keys.js';
import { type PaymentRow, readPayment } from '../payments/store.js';
import { outcomeOf } from '../payments/transitions.js';
import type { Services } from '../services.js';
import { charge } from '../spending/book.js';
import { lockSpend } from '../spending/store.js';
import { readChainId } from '../wallets/store.js';
import { endCall, feeOfCall, feeOfUnpaidCall } from './end.js';
import { type CallRow, readCall } from './store.js';

interface Ending {
  record: PaymentRecord;
  address: PublicKey;
  account: AgentWallet;
  /** The transfer, or for a refund the closing. */
  landed: Landed;
  /** What the transfer cost our fee payer, in lamports. */
  fee: bigint;
}

/** No HTTP status proves that the seller will not collect. Only the blockhash's expiry does. */
async function maySellerCollect(chain: Chain, hold: Hold, call: CallRow): Promise<boolean> {
  if (call.last_valid_block_height === null) return false;
  const vault = await chain.account(hold.vault);
  if (!vault?.data.length || decodeTokenAccount(vault.data).delegatedAmount < hold.amountUsdc) return false;
  const height = await withRetries(() => chain.connection.getBlockHeight('finalized'));
  return height <= call.last_valid_block_height;
}

function book(services: Services, id: string, ending: Ending): Promise<PaymentRow> {
  const { record, address, account, landed } = ending;
  return services.db.transaction(async (tx) => {
    const call = await tx.one<Pick<CallRow, 'has_content' | 'opened_at' | 'renewal'>>(sql`
      select has_content, opened_at, renewal from paid_calls where id = ${id} for no key update`);
    const locked = await lockSpend(tx, id);
    const payment = await readPayment(tx, id);
    if (locked.spend.state !== 'reserved') return payment;

    const counted = { amount: record.amountUsdc, at: Number(call.opened_at ?? record.settledAt), account };
    const { spend, events: consequences } = await charge(tx, locked, counted, address.toBase58());
    return endCall(
      services,
      tx,
      { ...payment, ...spend },
      { ...call, landed, fee: ending.fee, consequences },
    );
  });
}

/** Books a hold that has become its record. */
export async function bookRecordOfHold(
  services: Services,
  paymentId: string,
  closed: Pick<Ending, 'record' | 'address' | 'account'>,
): Promise<PaymentRow> {
  const { chain, network } = services;
  const { record, account } = closed;
  const call = await readCall(services, paymentId);
  const isPaid = record.amountUsdc > 0n;
  const vault = chain.program.addresses.vault(account.agentId, record.sequence);
  const landed = await (isPaid ? transferOutOf : closingOf)(services, vault);
  const fee = isPaid ? feeOfCall(network, call) : await feeOfUnpaidCall(network, call);
  return book(services, paymentId, { ...closed, landed, fee });
}

/**
 * Closes the hold once the seller has collected or no longer can, and books what the record says. Answers
 * nothing while the hold stays open. The chain's refusal of an operation is final, so each `round` is its own.
 */
export async function closeHold(
  services: Services,
  { paymentId, round }: { paymentId: string; round: number },
  signal: AbortSignal,
): Promise<PaymentOutcome | undefined> {
  const { db, chain, log } = services;
  const [payment, call] = await Promise.all([readPayment(db, paymentId), readCall(services, paymentId)]);
  const { sequence } = payment;
  if (payment.state !== 'reserved' || sequence === null) return outcomeOf(payment);
  const agentId = await readChainId(db, payment.wallet_id);

  let found = await readEntry(chain, agentId, sequence);
  if (found.entry?.kind === 'hold') {
    if (await maySellerCollect(chain, found.entry, call)) return undefined;
    const owner = await ownerOf(services, payment.org_id);
    const { rentPayer } = found.entry;
    const closing = await chain.execute({
      id: `${paymentId}/close/${round}`,
      orgId: payment.org_id,
      instructions: [chain.program.closeHold({ agentId, sequence, rentPayer, owner: owner.publicKey })],
      signers: [owner],
      signal,
    });
    found = await readEntry(chain, agentId, sequence);
    if (closing.status === 'refused' && found.entry?.kind === 'hold') {
      log.error({ id: paymentId, reason: closing.reason }, 'the chain refused to close a hold');
      return undefined;
    }
  }

  const { entry: record, address, account } = found;
  if (record?.kind !== 'record') throw new Error(`The record of ${paymentId} is not visible yet`);
  return outcomeOf(await bookRecordOfHold(services, paymentId, { record, address, account }));
}
