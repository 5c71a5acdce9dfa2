import type { PublicKey } from '@solana/web3.js';
import { sql } from '../../../platform/db/database.js';
import { SetupError } from '../../../platform/errors.js';
import type { WalletRow } from '../../../store/wallets.js';
import { unknownSequences } from '../audit/unknown.js';
import { type AgentWallet, decodeLedgerEntry, type LedgerEntry } from '../program/index.js';
import { type Opening, openingOf } from '../rails/landings.js';
import type { Solana } from '../solana.js';
import { chainIdOf } from '../wallets/addresses.js';
import { readOnChain } from '../wallets/on-chain.js';

/** A record, a hold or an escrow that the books lack, or have not followed to where it stands. */
export interface FoundEntry {
  wallet: WalletRow;
  account: AgentWallet;
  address: PublicKey;
  entry: LedgerEntry;
}

export async function findEntries(solana: Solana, wallet: WalletRow): Promise<FoundEntry[]> {
  const { db, chain } = solana;
  const chainId = chainIdOf(wallet);
  const { account } = await readOnChain(chain, chainId);
  if (!account) return [];
  const unrecorded = await db.rows<{ sequence: bigint }>(sql`
    select sequence from spends where wallet_id = ${wallet.id} and sequence is not null and record_address is null`);
  const sequences = unrecorded.map(({ sequence }) => sequence);
  // A long run of sequences that the database lacks is read whole, unless someone has skipped far ahead.
  const isDense = account.paymentSequence <= account.totalPayments * 100n + 100_000n;
  for await (const run of unknownSequences(solana, wallet.id, account.paymentSequence)) {
    if (Array.isArray(run)) sequences.push(...run);
    else
      for (let sequence = run.from; isDense && sequence <= run.to; sequence += 1n) sequences.push(sequence);
  }
  const found = await Promise.all(
    sequences.map(async (sequence) => {
      const address = chain.program.addresses.record(chainId, sequence);
      const entry = decodeLedgerEntry((await chain.account(address))?.data);
      return entry ? [{ wallet, account, address, entry }] : [];
    }),
  );
  return found.flat();
}

export async function requireOpening(solana: Solana, { address, entry }: FoundEntry): Promise<Opening> {
  const opening = await openingOf(solana, address, entry);
  if (opening) return opening;
  throw new SetupError(
    `The RPC node does not have the transaction that made ${address.toBase58()}. Point SOLANA_RPC_URL at a node whose history reaches back to the backup.`,
  );
}
