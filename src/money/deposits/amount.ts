import { decodeLedgerEntry } from '../../networks/solana/program/index.js';
import { sql } from '../../platform/db/database.js';
import type { Services } from '../services.js';

/** A treasury or a wallet, as far as deposits go. */
export interface Watched {
  org_id: string;
  /** Null for a treasury. */
  wallet_id: string | null;
  address: string;
  token_account: string;
}

/**
 * What holds and escrows that ended in a transaction brought to this wallet. They book that themselves, also when
 * a stranger triggers the refund. The record says how each ended; the log could have been cut short.
 */
async function broughtByVaults(
  { db, chain }: Pick<Services, 'db' | 'chain'>,
  watched: Watched,
  vaults: string[],
): Promise<bigint> {
  if (vaults.length === 0) return 0n;
  const spends = await db.rows<{ wallet_id: string; sequence: bigint; amount: bigint }>(sql`
    select wallet_id, sequence, amount from spends where vault_address = any(${vaults})`);
  let brought = 0n;
  for (const { wallet_id, sequence, amount } of spends) {
    const record = decodeLedgerEntry(
      (await chain.account(chain.program.addresses.record(wallet_id, sequence)))?.data,
    );
    if (record?.kind !== 'record')
      throw new Error(`The record of a closed vault of ${wallet_id} is not visible yet`);
    if (wallet_id === watched.wallet_id) brought += amount - record.amountUsdc;
    else if (record.payee.toBase58() === watched.address) brought += record.amountUsdc;
  }
  return brought;
}

/** What a transaction deposited, however it did so: the rise in the balance that nothing else accounts for. */
export async function depositIn(
  services: Pick<Services, 'db' | 'chain' | 'network'>,
  watched: Watched,
  signature: string,
): Promise<{ amount: bigint; sender: string | null }> {
  const changes = await services.network.changesIn(signature);
  const rise = changes.get(watched.token_account)?.change ?? 0n;
  const closed = [...changes].filter(([, { isClosed }]) => isClosed).map(([address]) => address);
  const senders = [...changes.values()].filter(({ change }) => change < 0n);
  return {
    amount: rise > 0n ? rise - (await broughtByVaults(services, watched, closed)) : 0n,
    sender: senders.length === 1 ? (senders[0]?.owner ?? null) : null,
  };
}
