import { PublicKey } from '@solana/web3.js';
import { type EscrowStatus, isOpen } from '../../contracts/workflows/escrow.js';
import type { Chain } from '../../networks/solana/chain.js';
import { decodeLedgerEntry, type LedgerEntry } from '../../networks/solana/program/index.js';
import { sql, type Transaction } from '../../platform/db/database.js';
import { closingOf, disputeOf } from '../ledger/landings.js';
import type { Services } from '../services.js';
import { refund } from '../spending/book.js';
import { referenceOf, saveSpend } from '../spending/store.js';
import { lockWallet, readWallet, saveWallet } from '../wallets/store.js';
import { type RequestRow, readRequest } from './requests.js';
import { type EscrowRow, readEscrow, transition } from './store.js';

/** An escrow as the chain holds it: open, or become its record. */
export type EscrowEntry = Exclude<LedgerEntry, { kind: 'hold' }>;

/** The transaction that changed an escrow, and the request behind it if it was ours. */
export interface Cause {
  signature: string;
  slot: number;
  request?: RequestRow;
}

export async function entryOf(chain: Chain, escrow: EscrowRow): Promise<EscrowEntry> {
  const { id, address } = escrow;
  const entry = address && decodeLedgerEntry((await chain.account(new PublicKey(address)))?.data);
  if (!entry || entry.kind === 'hold' || entry.reference !== referenceOf(escrow))
    throw new Error(`The chain does not show ${id}`);
  return entry;
}

export function statusOn(entry: EscrowEntry): EscrowStatus {
  if (entry.kind === 'escrow') return entry.isDisputed ? 'disputed' : 'locked';
  return ({ settled: 'released', refunded: 'refunded', violation: 'blocked' } as const)[entry.outcome];
}

/** An escrow only moves forwards, so a node that lags can undo nothing. */
export function isBehind({ status }: Pick<EscrowRow, 'status'>, entry: EscrowEntry): boolean {
  return isOpen(status) && statusOn(entry) !== status && statusOn(entry) !== 'locked';
}

/** For a change that is found on the chain: a stranger's, or one of ours whose worker died before booking it. */
async function findCause(
  services: Services,
  { id, address, vault_address }: EscrowRow,
  entry: EscrowEntry,
): Promise<Cause> {
  const found =
    entry.kind === 'escrow'
      ? await disputeOf(services, new PublicKey(address ?? ''), entry)
      : await closingOf(services, new PublicKey(vault_address ?? ''));
  if (!found) throw new Error(`The node does not list what changed ${id} yet`);
  const { signature, slot } = found;
  const ours = await services.db.first<{ operation_id: string }>(sql`
    select operation_id from chain_transactions where signature = ${signature}`);
  const [, name, requestId] = ours?.operation_id.split('/') ?? [];
  const isRequest = requestId && (name === 'dispute' || name === 'resolve');
  return { signature, slot, request: isRequest ? await readRequest(services, requestId) : undefined };
}

/** The spend first, as `lockSpend` takes it, and then both wallets in the order of their ids. */
async function lockParties(tx: Transaction, { id, wallet_id, to_wallet_id }: EscrowRow): Promise<EscrowRow> {
  await tx.run(sql`select from spends where id = ${id} for no key update`);
  for (const walletId of [wallet_id, to_wallet_id].sort()) await lockWallet(tx, walletId);
  return readEscrow(tx, id);
}

async function book(
  services: Services,
  tx: Transaction,
  escrow: EscrowRow,
  entry: EscrowEntry,
  { signature, slot, request }: Cause,
): Promise<EscrowRow> {
  const { action, requested_by = null } = request ?? {};
  const landing = {
    signature,
    slot: BigInt(slot),
    ...(action?.name === 'resolve' && { resolved_by: requested_by }),
  };
  if (entry.kind === 'escrow') {
    return transition(services, tx, escrow, {
      changes: {
        ...landing,
        status: 'disputed',
        deadline: BigInt(entry.deadline),
        dispute_reason: action?.name === 'dispute' ? action.reason : null,
        disputed_by: requested_by,
      },
      event: 'escrow.disputed',
    });
  }
  const record_address = escrow.address ?? '';
  if (entry.outcome === 'refunded') {
    const { spend } = refund(
      tx,
      { wallet: await readWallet(tx, escrow.wallet_id), spend: escrow },
      record_address,
    );
    return transition(services, tx, spend, {
      changes: { ...landing, status: 'refunded' },
      event: 'escrow.refunded',
    });
  }
  const receiver = await readWallet(tx, escrow.to_wallet_id);
  saveWallet(tx, receiver, { balance: receiver.balance + entry.amountUsdc });
  const spend = saveSpend(tx, escrow, { record_address });
  return transition(services, tx, spend, {
    changes: { ...landing, status: 'released' },
    event: 'escrow.released',
  });
}

/** Books and announces, once, what has happened to an escrow on the chain, whoever made it happen. */
export async function followChain(
  services: Services,
  before: EscrowRow,
  entry: EscrowEntry,
  ours?: Cause,
): Promise<EscrowRow> {
  if (!isBehind(before, entry)) return before;
  const cause = ours ?? (await findCause(services, before, entry));
  return services.db.transaction(async (tx) => {
    const escrow = await lockParties(tx, before);
    return isBehind(escrow, entry) ? book(services, tx, escrow, entry, cause) : escrow;
  });
}
