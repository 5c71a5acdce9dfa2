// A paid call through a hold: the amount moves into a vault that the organisation's key may spend, the seller gets one
// transfer out of it, and closing it writes the record and gives back what was not taken.

import { PublicKey } from '@solana/web3.js';
import { sql } from '../../../platform/db/database.js';
import { OutOfStep } from '../../../platform/errors.js';
import { readWallet } from '../../../store/wallets.js';
import type { Purchase, Refused, SellerRail, Sending, Settlement } from '../../rail.js';
import { spenderOf } from '../ledger/store.js';
import { withRetries } from '../node/connection.js';
import { type AgentWallet, decodeTokenAccount, type Hold, type PaymentRecord } from '../program/index.js';
import type { AnySigner } from '../signer.js';
import { ownerOf } from '../signer.js';
import type { Solana, Sources } from '../solana.js';
import { readChainId } from '../wallets/addresses.js';
import { feeOfCall, readCallState, unfitPayee } from './calls.js';
import { needsNoRecord } from './direct.js';
import { MAX_DROPS, refusedAs } from './failures.js';
import { closingOf, transferOutOf } from './landings.js';
import { signedTransfer, unitsHint } from './purchase-transfer.js';
import { openedAt, readEntry, recordedSettlement, writeRecord } from './records.js';

/** A seller sees the spender as its payer, and the organisation's key would stand for all its wallets. */
async function holdSpender(solana: Solana, { payment, offer }: Purchase): Promise<AnySigner> {
  return offer.isRemembered
    ? spenderOf(solana, await readWallet(solana.db, payment.wallet_id))
    : ownerOf(solana, payment.org_id);
}

async function open(
  solana: Solana,
  purchase: Purchase,
  { lastLook, signal }: Sending,
): Promise<Refused | undefined> {
  const { db, chain } = solana;
  const { payment } = purchase;
  if ((await readCallState(db, payment.id)).opened_slot !== null) return undefined;
  const payee = new PublicKey(payment.payee);
  const { publicKey: spender } = await holdSpender(solana, purchase);
  const opened = await writeRecord(solana, payment, {
    name: 'hold',
    locksFunds: true,
    instructions: (terms) => [chain.program.openHold({ ...terms, spender, payee })],
    lastLook,
    maxDrops: MAX_DROPS,
    signal,
  });
  if (opened.status !== 'written') return refusedAs(opened);
  const at = await openedAt(solana, opened);
  await db.run(sql`
    update paid_calls set opened_slot = ${opened.slot}, opened_at = ${at}
    where id = ${payment.id} and opened_at is null`);
  return undefined;
}

async function isHoldFinal({ db, chain }: Sources, { payment }: Purchase): Promise<boolean> {
  return chain.isFinal(Number((await readCallState(db, payment.id)).opened_slot));
}

async function sign(solana: Solana, purchase: Purchase): ReturnType<SellerRail['sign']> {
  const { payment, offer } = purchase;
  const { db, chain } = solana;
  const { opened_slot } = await readCallState(db, payment.id);
  if (!payment.vault_address || opened_slot === null) return undefined;
  const commitment = offer.protocol === 'mpp' ? 'finalized' : 'confirmed';
  const { context, value } = await withRetries(() =>
    chain.connection.getLatestBlockhashAndContext(commitment),
  );
  if (context.slot < opened_slot) return undefined;
  const unfit = await unfitPayee(chain, offer);
  if (unfit) return unfit;
  const source = {
    vault: new PublicKey(payment.vault_address),
    spender: await holdSpender(solana, purchase),
    blockhash: value.blockhash,
  };
  return {
    status: 'signed',
    transfer: (await signedTransfer(chain, offer, source)).transfer,
    async store(tx) {
      tx.write(
        sql`update paid_calls set last_valid_block_height = ${value.lastValidBlockHeight} where id = ${payment.id}`,
      );
      return true;
    },
  };
}

/** No HTTP status proves that the seller will not collect. Only the blockhash's expiry does. */
async function maySellerCollect({ db, chain }: Sources, id: string, hold: Hold): Promise<boolean> {
  const { last_valid_block_height } = await readCallState(db, id);
  if (last_valid_block_height === null) return false;
  const vault = await chain.account(hold.vault);
  if (!vault?.data.length || decodeTokenAccount(vault.data).delegatedAmount < hold.amountUsdc) return false;
  return (await withRetries(() => chain.connection.getBlockHeight('finalized'))) <= last_valid_block_height;
}

/** For a hold that has become its record. */
export async function settlementOfHold(
  sources: Sources,
  purchase: Purchase,
  { record, address, account }: { record: PaymentRecord; address: PublicKey; account: AgentWallet },
): Promise<Settlement> {
  const { db, chain } = sources;
  const { id, amount: outflow } = purchase.payment;
  const paid = record.amountUsdc;
  const vault = chain.program.addresses.vault(account.agentId, record.sequence);
  const landed = await (paid > 0n ? transferOutOf : closingOf)(sources, vault);
  const at = Number((await readCallState(db, id)).opened_at ?? record.settledAt);
  const settlement = recordedSettlement(
    { ...landed, account, address: address.toBase58() },
    { paid, at, outflow },
  );
  return {
    ...settlement,
    hint: paid > 0n ? undefined : unitsHint(purchase),
    store: await feeOfCall(chain, purchase, paid > 0n),
  };
}

/** Closes the hold once the seller has collected or no longer can. The chain's refusal is final, so each round is its own. */
async function close(
  solana: Solana,
  purchase: Purchase,
  round: number,
  signal: AbortSignal,
): Promise<Settlement | undefined> {
  const { db, chain, log } = solana;
  const { id, org_id: orgId, wallet_id, sequence } = purchase.payment;
  if (sequence === null) throw new OutOfStep(`${id} has no hold`);
  const agentId = await readChainId(db, wallet_id);
  let found = await readEntry(chain, agentId, sequence);
  if (found.entry?.kind === 'hold') {
    if (await maySellerCollect(solana, id, found.entry)) return undefined;
    const owner = await ownerOf(solana, orgId);
    const instructions = [
      chain.program.closeHold({
        agentId,
        sequence,
        rentPayer: found.entry.rentPayer,
        owner: owner.publicKey,
      }),
    ];
    const closing = await chain.execute({
      id: `${id}/close/${round}`,
      orgId,
      instructions,
      signers: [owner],
      signal,
    });
    found = await readEntry(chain, agentId, sequence);
    if (closing.status === 'refused' && found.entry?.kind === 'hold') {
      log.error({ id, reason: closing.reason }, 'the chain refused to close a hold');
      return undefined;
    }
  }
  const { entry: record, address, account } = found;
  if (record?.kind !== 'record') throw new Error(`The record of ${id} is not visible yet`);
  return settlementOfHold(solana, purchase, { record, address, account });
}

/** A hold of a compact wallet gets an entry beside its record, and so is a rail of its own. */
export function holdRail(solana: Solana, hasEntry: boolean): SellerRail {
  return {
    via: hasEntry ? 'hold' : null,
    pocket: 'available',
    sequenced: hasEntry ? 'when_approved' : 'at_check',
    accepts: (locked) => hasEntry || !needsNoRecord(locked),
    open: (purchase, sending) => open(solana, purchase, sending),
    // An MPP seller tries the transfer on the finalized state, and so do some facilitators.
    prepare: async (purchase) =>
      purchase.offer.protocol !== 'mpp' || (await isHoldFinal(solana, purchase)) ? 'ready' : 'wait',
    isVisible: (purchase) => isHoldFinal(solana, purchase),
    sign: (purchase) => sign(solana, purchase),
    status: (purchase, round, signal) => close(solana, purchase, round, signal),
  };
}
