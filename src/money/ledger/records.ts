import { PublicKey, type TransactionInstruction } from '@solana/web3.js';
import type { Failure } from '../../contracts/schemas/fields.js';
import type { Execution } from '../../networks/network.js';
import type { Chain } from '../../networks/solana/chain.js';
import { withRetries } from '../../networks/solana/connection.js';
import type { Operation } from '../../networks/solana/execute.js';
import {
  type AgentWallet,
  decodeLedgerEntry,
  decodeWallet,
  domainHash,
  idl,
  type LedgerEntry,
  type SpendTerms,
} from '../../networks/solana/program/index.js';
import { sql } from '../../platform/db/database.js';
import { ownerOf } from '../orgs/store.js';
import type { Services } from '../services.js';
import { lockSpend, readSpend, type SpendRow, saveSpend } from '../spending/store.js';
import { saveWallet } from '../wallets/store.js';
import { syncWallet } from '../wallets/sync.js';

/** Each has to outlive its blockhash. After this many, the agent is better served by hearing that it failed. */
export const MAX_DROPS = 5;

/** An instruction that takes the spend's sequence: a settlement, a violation record, a hold or an escrow. */
export interface EntryRequest extends Pick<Operation, 'maxDrops' | 'onSigned' | 'signal'> {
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

export type Unwritten = Exclude<Execution, { status: 'confirmed' }>;

/** What the chain holds at a wallet's sequence, and the wallet's account no earlier than that. */
export async function readEntry(
  chain: Chain,
  walletId: string,
  sequence: bigint,
): Promise<{ entry: LedgerEntry | null; address: PublicKey; account: AgentWallet }> {
  const { addresses } = chain.program;
  const address = addresses.record(walletId, sequence);
  const [entry, wallet] = await Promise.all([
    chain.account(address),
    chain.account(addresses.wallet(walletId)),
  ]);
  if (!wallet) throw new Error(`The chain has no account for ${walletId}`);
  return { entry: decodeLedgerEntry(entry?.data), address, account: decodeWallet(wallet.data) };
}

/** The successful transactions that named an address, newest first. There is at least one. */
export function landingsAt(
  chain: Chain,
  address: PublicKey,
): Promise<Array<{ signature: string; slot: number }>> {
  return withRetries(async () => {
    const landed = (await chain.connection.getSignaturesForAddress(address)).filter(({ err }) => !err);
    if (landed.length === 0) throw new Error(`it lists no transaction for ${address.toBase58()} yet`);
    return landed.map(({ signature, slot }) => ({ signature, slot }));
  });
}

/** After an old database was restored, the chain has used sequences that the database thinks free. */
function moveSequence({ db }: Services, stale: SpendRow, account: AgentWallet): Promise<SpendRow> {
  return db.transaction(async (tx) => {
    const { wallet, spend } = await lockSpend(tx, stale.id);
    if (spend.sequence !== stale.sequence) return spend;
    const sequence =
      account.paymentSequence < wallet.next_sequence ? wallet.next_sequence : account.paymentSequence + 1n;
    saveWallet(tx, wallet, { next_sequence: sequence + 1n });
    return saveSpend(tx, spend, { sequence });
  });
}

/** Takes the spend's sequence on the chain, exactly once. Nothing is called unwritten before its address was read. */
export async function writeEntry(
  services: Services,
  first: SpendRow,
  request: EntryRequest,
): Promise<WrittenEntry | Unwritten> {
  const { chain, db } = services;
  const { wallet_id: walletId, parent_id: parentId } = first;
  const { name, instructions, locksFunds, ...operation } = request;
  await syncWallet(services, walletId, request.signal);
  const owner = await ownerOf(services, first.org_id);
  const parent = parentId ? (await readSpend(db, parentId)).record_address : null;

  for (let spend = first; ; ) {
    const { sequence } = spend;
    if (sequence === null) throw new Error(`${spend.id} has no sequence`);
    if (locksFunds) {
      const vault = chain.program.addresses.vault(walletId, sequence).toBase58();
      await db.run(sql`update spends set vault_address = ${vault} where id = ${spend.id}`);
    }
    const execution = await chain.execute({
      ...operation,
      id: `${spend.id}/${name}/${sequence}`,
      signers: [owner],
      books: [chain.program.addresses.tokenAccount(walletId)],
      instructions: instructions({
        agentId: walletId,
        owner: owner.publicKey,
        payer: chain.feePayer.publicKey,
        sequence,
        amount: spend.amount,
        reference: spend.id,
        endpointHash: spend.endpoint_hash,
        domainHash: domainHash(spend.domain),
        protocol: spend.protocol,
        parent: parent ? new PublicKey(parent) : null,
      }),
    });

    const { entry, address, account } = await readEntry(chain, walletId, sequence);
    if (entry?.reference === spend.id) {
      const landing =
        execution.status === 'confirmed' ? execution : (await landingsAt(chain, address)).at(-1);
      if (landing) return { ...landing, status: 'written', entry, address: address.toBase58(), account };
    }
    if (execution.status === 'confirmed') throw new Error(`The record of ${spend.id} is not visible yet`);
    if (!entry) return execution;
    spend = await moveSequence(services, spend, account);
  }
}

export function failureOf(unwritten: Unwritten): Failure {
  if (unwritten.status === 'dropped') {
    return {
      code: 'not_confirmed',
      message: 'Every transaction expired before the chain took it. Nothing moved.',
    };
  }
  const code = { AgentInactive: 'wallet_frozen', InsufficientFunds: 'insufficient_funds' }[unwritten.reason];
  const cause = idl.errors?.find(({ name }) => name === unwritten.reason)?.msg ?? unwritten.reason;
  return { code: code ?? 'chain_refused', message: `The chain refused it: ${cause}. Nothing moved.` };
}
