// Books what the relayer's transactions have cost, each once.

import type { TransactionReceipt } from 'viem';
import { type Queryable, sql, type Transaction } from '../../../platform/db/database.js';
import type { Subject } from '../../evm/chain.js';
import { WEI_PER_GWEI } from '../chain.js';
import { minedCount, type RelayerParts, receiptAt } from './transactions.js';

/** After this long without a receipt, the nonce went to a transaction that a restored database has forgotten. */
const RECEIPT_WAIT_SECONDS = 600;

/** One that only fills a gap has no subject. */
interface Unbooked {
  nonce: bigint;
  subject: string | null;
  org_id: string | null;
}

export function inLamports({ lamportsPerGwei }: RelayerParts, wei: bigint): bigint {
  return (wei * lamportsPerGwei) / WEI_PER_GWEI;
}

async function book(
  parts: RelayerParts,
  db: Queryable,
  { nonce, subject, org_id: orgId }: Unbooked,
  receipt: TransactionReceipt | undefined,
): Promise<void> {
  // Base adds the price of its data on Ethereum to the receipt.
  const dataFee = BigInt((receipt as { l1Fee?: string } | undefined)?.l1Fee ?? 0);
  const amount = receipt ? receipt.gasUsed * receipt.effectiveGasPrice + dataFee : 0n;
  const once = sql`
    update relays set is_fee_booked = true where relayer = ${parts.account.address} and nonce = ${nonce} and not is_fee_booked returning 1`;
  if (!subject || !orgId) {
    await db.run(once);
    return;
  }
  const id = receipt?.transactionHash ?? subject;
  await parts.bookFee(
    db,
    { id, orgId, subject, amount, lamports: inLamports(parts, amount), network: 'base' },
    once,
  );
}

/** Returns what books a subject's gas with its end, so that its organisation's next request meets it in the budget. */
export async function gasOf(
  parts: RelayerParts,
  { id }: Subject,
): Promise<(tx: Transaction) => Promise<void>> {
  const relays = await parts.db.rows<Unbooked>(sql`
    select nonce, subject, org_id from relays where subject = ${id} and relayer = ${parts.account.address} and not is_fee_booked`);
  // Each receipt is asked for once. `bookMinedGas` takes those that the node did not give.
  const receipts = await Promise.all(
    relays.map(({ nonce }) => receiptAt(parts, nonce).catch(() => undefined)),
  );
  return async (tx) => {
    for (const [index, relay] of relays.entries())
      if (receipts[index]) await book(parts, tx, relay, receipts[index]);
  };
}

export async function bookMinedGas(parts: RelayerParts): Promise<void> {
  const { db, account } = parts;
  const mined = await db.rows<Unbooked & { is_overdue: boolean }>(sql`
    select nonce, subject, org_id, sent_at < now() - make_interval(secs => ${RECEIPT_WAIT_SECONDS}) as is_overdue from relays
    where relayer = ${account.address} and not is_fee_booked and nonce < ${await minedCount(parts)} order by nonce limit 1000`);
  for (const relay of mined) {
    const receipt = await receiptAt(parts, relay.nonce);
    if (receipt || !relay.subject || relay.is_overdue) await book(parts, db, relay, receipt);
  }
  await db.run(sql`delete from relays where is_fee_booked and sent_at < now() - interval '1 day'`);
}
