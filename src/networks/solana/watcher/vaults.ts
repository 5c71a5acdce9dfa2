// A hold or an escrow books its own end, so what its vault brings to a wallet is no deposit.

import { PublicKey } from '@solana/web3.js';
import { sql } from '../../../platform/db/database.js';
import type { Chain } from '../chain.js';
import type { Effects } from '../node/effects.js';
import { isAccount } from '../program/decode.js';
import { decodeLedgerEntry, type LedgerEntry } from '../program/index.js';
import type { Solana } from '../solana.js';
import { chainIdOf } from '../wallets/addresses.js';
import type { Watched } from './watched.js';

/** A closed USDC account that a wallet owned. Anyone can give a wallet such an account, and close it. */
interface Closed {
  vault: string;
  id: string;
  chain_id: string | null;
  /** Null unless it is the vault of a spend in the books. */
  sequence: bigint | null;
  /** All that was locked. */
  amount: bigint;
}

/** Ending a vault names its record, and only the program can make an account at the address that derives from that. */
async function recordNamedIn(
  chain: Chain,
  accounts: string[],
  closed: Closed,
): Promise<LedgerEntry | undefined> {
  const { programId, addresses } = chain.program;
  for (const account of await Promise.all(accounts.map((address) => chain.account(new PublicKey(address))))) {
    if (!account?.owner.equals(programId)) continue;
    if (!['PaymentRecord', 'Hold', 'Escrow'].some((type) => isAccount(type, account.data))) continue;
    const entry = decodeLedgerEntry(account.data);
    if (entry && addresses.vault(chainIdOf(closed), entry.sequence).toBase58() === closed.vault) return entry;
  }
  return undefined;
}

async function recordAt(chain: Chain, closed: Closed, sequence: bigint): Promise<LedgerEntry | null> {
  const account = await chain.account(chain.program.addresses.record(chainIdOf(closed), sequence));
  return decodeLedgerEntry(account?.data);
}

/**
 * What the holds and escrows that ended in a transaction brought to this account, or `forgotten` if the books lack one
 * that brought it something. The record says how each ended, since a stranger who refunds one can cut the log short.
 */
export async function broughtByVaults(
  { db, chain }: Pick<Solana, 'db' | 'chain'>,
  watched: Watched,
  { changes, accounts }: Effects,
): Promise<bigint | 'forgotten'> {
  const gone = [...changes].filter(([, { isClosed }]) => isClosed);
  if (gone.length === 0) return 0n;
  const candidates = await db.rows<Closed>(sql`
    select closed.vault, w.id, w.chain_id, s.sequence,
      s.amount + coalesce((select split_back from escrows where id = s.id), 0) as amount
    from unnest(${gone.map(([address]) => address)}::text[], ${gone.map(([, { owner }]) => owner)}::text[]) closed (vault, owner)
    join wallets w on w.address = closed.owner and w.chain_policy_version > 0
    left join spends s on s.vault_address = closed.vault`);
  let brought = 0n;
  for (const closed of candidates) {
    const { id, sequence, amount } = closed;
    const record =
      sequence === null
        ? await recordNamedIn(chain, accounts, closed)
        : await recordAt(chain, closed, sequence);
    if (record === undefined) continue;
    if (record?.kind !== 'record')
      throw new Error(`The record of a closed vault of ${id} is not visible yet`);
    const isSender = id === watched.wallet_id;
    if (!isSender && (record.payee.toBase58() !== watched.address || record.amountUsdc === 0n)) continue;
    if (sequence === null) return 'forgotten';
    brought += isSender ? amount - record.amountUsdc : record.amountUsdc;
  }
  return brought;
}
