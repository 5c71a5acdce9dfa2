import type { PublicKey } from '@solana/web3.js';
import type { Landed } from '../../networks/network.js';
import {
  type AgentWallet,
  decodeLedgerEntry,
  type LedgerEntry,
} from '../../networks/solana/program/index.js';
import { readTransaction } from '../../networks/solana/read-transaction.js';
import { sql } from '../../platform/db/database.js';
import { SetupError } from '../../platform/errors.js';
import { unknownSequences } from '../audit/unknown.js';
import { landingsAt } from '../ledger/records.js';
import type { Services } from '../services.js';
import { readOnChain } from '../wallets/on-chain.js';
import { chainIdOf, type WalletRow } from '../wallets/store.js';

/** Anyone can name an address in a transaction, so only so many are looked into. */
const MAX_LOOKS = 25;

/** A record, a hold or an escrow that the books lack, or have not followed to where it stands. */
export interface FoundEntry {
  wallet: WalletRow;
  account: AgentWallet;
  address: PublicKey;
  entry: LedgerEntry;
}

/** How a sequence was taken. A record no longer says whether it was a hold or an escrow, nor for how much. */
export interface Opening extends Landed {
  kind: 'settlement' | 'violation' | 'hold' | 'escrow';
  amount: bigint;
  /** On the chain's clock. */
  at: number;
}

const OPENING_EVENTS: Record<string, Opening['kind']> = {
  PaymentSettled: 'settlement',
  PolicyViolationRecorded: 'violation',
  HoldOpened: 'hold',
  EscrowCreated: 'escrow',
};

export async function findEntries(services: Services, wallet: WalletRow): Promise<FoundEntry[]> {
  const { db, chain } = services;
  const chainId = chainIdOf(wallet);
  const { account } = await readOnChain(chain, chainId);
  if (!account) return [];
  const unrecorded = await db.rows<{ sequence: bigint }>(sql`
    select sequence from spends where wallet_id = ${wallet.id} and sequence is not null and record_address is null`);
  const sequences = unrecorded.map(({ sequence }) => sequence);
  // A long run of sequences that the database lacks is read whole, unless someone has skipped far ahead.
  const isDense = account.paymentSequence <= account.totalPayments * 100n + 100_000n;
  for await (const run of unknownSequences(services, wallet.id, account.paymentSequence)) {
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

export async function openingOf({ chain }: Services, { address, entry }: FoundEntry): Promise<Opening> {
  for (const landed of (await landingsAt(chain, address)).reverse().slice(0, MAX_LOOKS)) {
    const { meta } = await readTransaction(chain.connection, landed.signature);
    for (const event of chain.program.decodeEvents(meta.logMessages ?? [])) {
      const kind = OPENING_EVENTS[event.name];
      if (!kind || !('sequence' in event)) continue;
      if (event.sequence === entry.sequence && event.agentWallet.equals(entry.agentWallet)) {
        return { ...landed, kind, amount: event.amountUsdc, at: event.timestamp };
      }
    }
  }
  throw new SetupError(
    `The RPC node does not have the transaction that made ${address.toBase58()}. Point SOLANA_RPC_URL at a node whose history reaches back to the backup.`,
  );
}
