import type { PublicKey } from '@solana/web3.js';
import type { Landed } from '../../networks/network.js';
import { ifUnreadable } from '../../networks/unreadable.js';
import { sql } from '../../platform/db/database.js';
import { landingsAt } from '../ledger/records.js';
import type { Services } from '../services.js';

/** Anyone can name a vault in a transaction, so only so many are looked into. */
const MAX_LOOKS = 25;

/**
 * The transaction that paid out of a hold. Its id is the fee payer's signature, which we do not know if the
 * seller sponsored it, so it is found in the vault's history: it alone takes money out and leaves the vault open.
 */
export async function findTransfer(
  { db, chain, network }: Services,
  { paymentId, vault }: { paymentId: string; vault: PublicKey },
): Promise<Landed> {
  const landings = await landingsAt(chain, vault);
  const own = await db.rows<{ signature: string }>(sql`
    select signature from chain_transactions
    where signature = any(${landings.map(({ signature }) => signature)})
      and starts_with(operation_id, ${`${paymentId}/`})`);
  const others = landings.filter((landed) => !own.some(({ signature }) => signature === landed.signature));

  for (const landed of others.slice(0, MAX_LOOKS)) {
    const found = await network.effectsOf(landed.signature).catch(ifUnreadable);
    const moved = 'changes' in found ? found.changes.get(vault.toBase58()) : undefined;
    if (moved && moved.change < 0n && !moved.isClosed) return landed;
  }
  const [closing] = landings;
  if (!closing || others.length === 0) throw new Error(`The transfer of ${paymentId} is not visible yet`);
  // The record proves the payment. A transfer that is buried among strangers' transactions must not hold it up.
  return closing;
}
