import { PublicKey, type TransactionInstruction } from '@solana/web3.js';
import { sql } from '../../../platform/db/database.js';
import { OutOfStep } from '../../../platform/errors.js';
import { markOutOfSync, waitForReconcile } from '../../../store/out-of-sync.js';
import { NO_LIMITS, rulesOf } from '../../../store/policies.js';
import { isJustAsked } from '../../../store/restores.js';
import { readSpend, type SpendRow } from '../../../store/spends.js';
import { saveWallet } from '../../../store/wallets.js';
import type { WrittenRecord } from '../../notary.js';
import type { Settlement } from '../../rail.js';
import type { Chain } from '../chain.js';
import { afterOutflow } from '../guard/cap.js';
import { makeRoom } from '../ledger/advance.js';
import type { Operation } from '../node/execute.js';
import {
  type AgentWallet,
  decodeLedgerEntry,
  decodeWallet,
  type LedgerEntry,
  type SpendTerms,
} from '../program/index.js';
import { ownerOf } from '../signer.js';
import type { Solana } from '../solana.js';
import { chainIdOf } from '../wallets/addresses.js';
import { compareWithChain } from '../wallets/compare.js';
import { listedDomainHash } from '../wallets/policy-terms.js';
import { syncWallet } from '../wallets/sync.js';
import { objectionIn, type Unwritten } from './failures.js';
import { openingOf } from './landings.js';

/** The fixed part of a record, with the flag of its parent and the length of its reference. */
const RECORD_BYTES = 136;
const PARENT_BYTES = 32;

/** An instruction that takes the spend's sequence: a settlement, a violation record, a hold or an escrow. */
export interface RecordRequest extends Pick<Operation, 'maxDrops' | 'lastLook' | 'signal'> {
  /** Tells this try from others for the same spend. */
  name: string;
  instructions(terms: SpendTerms): TransactionInstruction[];
  /** Whether the amount goes into a vault, as for a hold or an escrow. */
  locksFunds?: boolean;
}

export interface WrittenEntry {
  status: 'written';
  /** As it is now: a hold or an escrow may have become its record since. */
  entry: LedgerEntry;
  address: string;
  account: AgentWallet;
  signature: string;
  slot: number;
}

/** What the chain holds at a wallet's sequence, and the wallet's account no earlier than that. */
export async function readEntry(
  chain: Chain,
  chainId: string,
  sequence: bigint,
): Promise<{ entry: LedgerEntry | null; address: PublicKey; account: AgentWallet }> {
  const { addresses } = chain.program;
  const address = addresses.record(chainId, sequence);
  const [entry, wallet] = await Promise.all([
    chain.account(address),
    chain.account(addresses.wallet(chainId)),
  ]);
  if (!wallet) throw new Error(`The chain has no account for ${chainId}`);
  return { entry: decodeLedgerEntry(entry?.data), address, account: decodeWallet(wallet.data) };
}

/** Takes the spend's sequence on the chain, exactly once. Nothing is called unwritten before its address was read. */
export async function writeRecord(
  solana: Solana,
  spend: SpendRow,
  request: RecordRequest,
): Promise<WrittenEntry | Unwritten> {
  const { chain, db } = solana;
  const { wallet_id: walletId, parent_id: parentId, sequence } = spend;
  const { name, locksFunds, lastLook, maxDrops, signal } = request;
  if (sequence === null) throw new OutOfStep(`${spend.id} has no sequence`);
  const wallet = await syncWallet(solana, walletId, signal);
  const ahead = isJustAsked(spend.asked_at) ? wallet.ahead_reason : await compareWithChain(solana, spend);
  if (ahead) throw waitForReconcile(ahead);
  if (spend.state === 'reserved') await makeRoom(solana, wallet, signal);

  const chainId = chainIdOf(wallet);
  const owner = await ownerOf(solana, spend.org_id);
  const parent = parentId ? (await readSpend(db, parentId)).record_address : null;
  if (locksFunds) {
    const vault = chain.program.addresses.vault(chainId, sequence).toBase58();
    await db.run(sql`update spends set vault_address = ${vault} where id = ${spend.id}`);
  }
  const instructions = request.instructions({
    agentId: chainId,
    owner: owner.publicKey,
    payer: chain.feePayer.publicKey,
    sequence,
    amount: spend.amount,
    reference: spend.id,
    endpointHash: spend.endpoint_hash,
    domainHash: listedDomainHash(spend.domain ? await rulesOf(db, wallet) : NO_LIMITS, spend.domain),
    protocol: spend.protocol,
    parent: parent ? new PublicKey(parent) : null,
  });
  const isOnlyRecord = !locksFunds && instructions.length === 1;
  const execution = await chain.execute({
    id: `${spend.id}/${name}/${sequence}`,
    orgId: spend.org_id,
    instructions,
    creates: isOnlyRecord ? RECORD_BYTES + spend.id.length + (parent ? PARENT_BYTES : 0) : undefined,
    signers: [owner],
    books: [chain.program.addresses.tokenAccount(chainId)],
    maxDrops,
    lastLook,
    signal,
  });

  const { entry, address, account } = await readEntry(chain, chainId, sequence);
  if (!entry) {
    if (execution.status === 'confirmed') throw new Error(`The record of ${spend.id} is not visible yet`);
    if (execution.status === 'refused' && !objectionIn(execution))
      await solana.core.noteRefusal(db, spend.id);
    return execution;
  }
  const isViolation = entry.kind === 'record' && entry.outcome === 'violation';
  if (entry.reference !== spend.id || isViolation !== (spend.state === 'blocked')) {
    const reason = `sequence ${sequence} on the chain is not what the database holds of ${spend.id}`;
    await markOutOfSync(solana, walletId, reason);
    throw waitForReconcile(reason);
  }
  const landing = execution.status === 'confirmed' ? execution : await openingOf(solana, address, entry);
  if (!landing) throw new Error(`The transaction of ${spend.id} is not visible yet`);
  const { signature, slot } = landing;
  return { signature, slot, status: 'written', entry, address: address.toBase58(), account };
}

/** When a hold or an escrow was opened, and so charged to the budget. The record that replaces it no longer says. */
export async function openedAt(solana: Solana, { entry, address }: WrittenEntry): Promise<number> {
  if (entry.kind !== 'record') return entry.openedAt;
  const opening = await openingOf(solana, new PublicKey(address), entry);
  if (!opening) throw new Error(`The node does not show what opened ${address} yet`);
  return opening.at;
}

/** `outflow` is what has left the wallet's own account, whatever comes back. */
export function recordedSettlement(
  { account, address, signature, slot }: Omit<WrittenEntry, 'status' | 'entry'>,
  { paid, at, outflow = paid }: { paid: bigint; at: number; outflow?: bigint },
): Settlement {
  const { dailyWindowStart, rateWindowStart } = account;
  return {
    status: 'settled',
    paid,
    at,
    landed: { signature, slot },
    isFinal: true,
    record: { address, dailyWindowStart, rateWindowStart },
    updateWallet: (tx, wallet) => saveWallet(tx, wallet, afterOutflow(wallet, { amount: outflow, at })),
  };
}

export async function writeViolation(
  solana: Solana,
  spend: SpendRow,
  signal: AbortSignal,
): Promise<WrittenRecord | undefined> {
  const written = await writeRecord(solana, spend, {
    name: 'violation',
    instructions: (terms) => [solana.chain.program.recordPolicyViolation(terms)],
    signal,
  });
  if (written.status === 'written') return written;
  solana.log.error({ id: spend.id, ...written }, 'the chain refused a violation record');
  return undefined;
}
