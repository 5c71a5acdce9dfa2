// No event says which ceiling a transfer has used. But each transfer that Permit2 makes for a wallet uses exactly one of
// those that it has signed for that payee, so every such transfer is given to one.

import type { Hex } from 'viem';
import type { Database, Queryable } from '../../../platform/db/database.js';
import { lockOn, sql } from '../../../platform/db/database.js';
import type { TransferLog } from '../../evm/chain.js';
import type { EvmNode } from '../../evm/node.js';
import type { Landed } from '../../rail.js';
import { isNonceUsed, nonceSettledBy } from './contracts.js';

/** The transfer that has used a ceiling. */
export interface Taken extends Landed {
  logIndex: number;
  amount: string;
}

interface Candidate {
  id: string;
  payer: string;
  nonce: string;
  amount: bigint;
}

export async function readTaken(db: Queryable, id: string): Promise<Taken | null> {
  return (await db.one<{ taken: Taken | null }>(sql`select taken from authorizations where id = ${id}`))
    .taken;
}

/**
 * The candidates in the order in which they should get the transfer. A facilitator that is a contract can hide or fake
 * the nonce in its input. The lowest ceiling that was used then comes first, which leaves one that fits for every other
 * transfer.
 */
async function likeliest(
  node: EvmNode,
  { signature, slot }: TransferLog,
  candidates: Candidate[],
): Promise<Candidate[]> {
  const transaction = await node.client.getTransaction({ hash: signature as Hex }).catch(node.unavailable);
  const settled = nonceSettledBy(transaction);
  const certain = candidates.filter(({ nonce }) => nonce === settled);
  if (certain.length > 0) return certain;

  const used: Candidate[] = [];
  for (const candidate of candidates) {
    // Many nodes keep no state for a block that is safe.
    const isUsed = await isNonceUsed(node, candidate, BigInt(slot)).catch(async () =>
      isNonceUsed(node, candidate, (await node.latest()).number),
    );
    if (isUsed) used.push(candidate);
  }
  const isNamed = ({ nonce }: Candidate): number => Number(transaction.input.includes(nonce.slice(2)));
  return used.sort((a, b) => Number(a.amount - b.amount) || isNamed(b) - isNamed(a));
}

/** Safe to repeat and to race. */
export async function claimOutflow(db: Database, node: EvmNode, log: TransferLog): Promise<boolean> {
  const { signature, slot, logIndex, payer, payee, amount, nonce } = log;
  if (nonce !== undefined) return false;
  const taken: Taken = { signature, slot, logIndex, amount: String(amount) };
  const claimed = sql`select from authorizations where taken->>'signature' = ${signature} and taken = ${taken}`;
  for (;;) {
    // They are read first: a racing claim that takes the right one away is then seen below.
    const candidates = await db.rows<Candidate>(sql`
      select id, payer, nonce, amount from authorizations
      where is_ceiling and not is_final and taken is null and payer = ${payer} and payee = ${payee} and amount >= ${amount} order by id`);
    if (await db.first(claimed)) return true;
    const [best] = candidates.length > 0 ? await likeliest(node, log, candidates) : [];
    if (!best) return false;
    await db.transaction(async (tx) => {
      tx.write(lockOn(`outflow/${signature}`));
      tx.write(
        sql`update authorizations set taken = ${taken} where id = ${best.id} and taken is null and not exists (${claimed})`,
      );
    });
  }
}
