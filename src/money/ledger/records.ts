import { PublicKey, type TransactionInstruction } from '@solana/web3.js';
import type { Chain } from '../../networks/solana/chain.js';
import type { Operation } from '../../networks/solana/execute.js';
import {
  type AgentWallet,
  decodeLedgerEntry,
  decodeWallet,
  type LedgerEntry,
  type SpendTerms,
} from '../../networks/solana/program/index.js';
import { sql, type Transaction } from '../../platform/db/database.js';
import { OutOfStep } from '../../platform/errors.js';
import { UNSENT, type Unwritten } from '../chain-failures.js';
import { ownerOf } from '../orgs/keys.js';
import { listedDomainHash } from '../policies/chain-terms.js';
import { NO_LIMITS, rulesOf } from '../policies/store.js';
import { isJustAsked } from '../restores/epoch.js';
import type { Services } from '../services.js';
import { lookAhead } from '../spending/current-books.js';
import { noteRefusal } from '../spending/obstacles.js';
import { readSpend, type SpendRow } from '../spending/store.js';
import { markAhead, waitForReconcile } from '../wallets/ahead.js';
import { chainIdOf } from '../wallets/store.js';
import { syncWallet } from '../wallets/sync.js';
import { makeRoom } from './advance.js';
import { openingOf } from './landings.js';

/** The fixed part of a record, with the flag of its parent and the length of its reference. */
const RECORD_BYTES = 136;
const PARENT_BYTES = 32;

/** An instruction that takes the spend's sequence: a settlement, a violation record, a hold or an escrow. */
export interface EntryRequest extends Pick<Operation, 'maxDrops' | 'signal'> {
  /** Tells this try from others for the same spend. */
  name: string;
  instructions(terms: SpendTerms): TransactionInstruction[];
  /** Whether the amount goes into a vault, as for a hold or an escrow. */
  locksFunds?: boolean;
  /** Runs once, in the database transaction that stores the first transaction that is sent. */
  onSigned?(tx: Transaction, signature: string): Promise<void>;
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

/** The last look before anything is sent. The share of the lock makes a cancellation come wholly before or after. */
async function objectionTo(tx: Transaction, { id, state }: SpendRow): Promise<string | undefined> {
  const now = await tx.one<{ state: SpendRow['state']; frozen: boolean }>(sql`
    select state, (select frozen from wallets where id = wallet_id) as frozen from spends where id = ${id} for share`);
  if (now.state !== state) return 'Stopped';
  return state === 'reserved' && now.frozen ? 'Frozen' : undefined;
}

/** Takes the spend's sequence on the chain, exactly once. Nothing is called unwritten before its address was read. */
export async function writeEntry(
  services: Services,
  spend: SpendRow,
  request: EntryRequest,
): Promise<WrittenEntry | Unwritten> {
  const { chain, db } = services;
  const { wallet_id: walletId, parent_id: parentId, sequence } = spend;
  const { name, locksFunds, onSigned, maxDrops, signal } = request;
  if (sequence === null) throw new OutOfStep(`${spend.id} has no sequence`);
  const wallet = await syncWallet(services, walletId, signal);
  const ahead = isJustAsked(spend.asked_at) ? wallet.ahead_reason : await lookAhead(services, spend);
  if (ahead) throw waitForReconcile(ahead);
  if (spend.state === 'reserved') await makeRoom(services, wallet, signal);

  const chainId = chainIdOf(wallet);
  const owner = await ownerOf(services, spend.org_id);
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
    async onSigned(tx, signature) {
      const objection = await objectionTo(tx, spend);
      if (!objection) await onSigned?.(tx, signature);
      return objection;
    },
    signal,
  });

  const { entry, address, account } = await readEntry(chain, chainId, sequence);
  if (!entry) {
    if (execution.status === 'confirmed') throw new Error(`The record of ${spend.id} is not visible yet`);
    if (execution.status === 'refused' && !(execution.reason in UNSENT)) await noteRefusal(db, spend.id);
    return execution;
  }
  const isViolation = entry.kind === 'record' && entry.outcome === 'violation';
  if (entry.reference !== spend.id || isViolation !== (spend.state === 'blocked')) {
    const reason = `sequence ${sequence} on the chain is not what the database holds of ${spend.id}`;
    await markAhead(services, walletId, reason);
    throw waitForReconcile(reason);
  }
  const landing = execution.status === 'confirmed' ? execution : await openingOf(services, address, entry);
  if (!landing) throw new Error(`The transaction of ${spend.id} is not visible yet`);
  const { signature, slot } = landing;
  return { signature, slot, status: 'written', entry, address: address.toBase58(), account };
}
