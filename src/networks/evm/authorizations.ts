// The one authorization of a payment, a transfer or a sale. It is stored before it leaves.

import { setTimeout as sleep } from 'node:timers/promises';
import { type Queryable, sql, type Transaction } from '../../platform/db/database.js';
import type { Landed } from '../rail.js';
import type { Authorization, AuthorizationStatus, Evm, Subject } from './chain.js';
import type { EvmName } from './definition.js';

/** The payment, the transfer or the sale. */
export interface Owner extends Subject {
  network: EvmName;
  /** Whether our relayer submits it, as against a seller. */
  isRelayed: boolean;
}

export interface StoredAuthorization extends Authorization, Owner {
  fromBlock: number;
  landing: Landed | null;
  isFinal: boolean;
}

export async function findAuthorization(db: Queryable, id: string): Promise<StoredAuthorization | undefined> {
  const row = await db.first<
    Omit<StoredAuthorization, 'validAfter' | 'validBefore'> & Record<'valid_after' | 'valid_before', string>
  >(sql`
    select id, network, is_ceiling as "isCeiling", org_id as "orgId", is_relayed as "isRelayed", payer, payee, amount, nonce, valid_after, valid_before, signature,
      from_block::float8 as "fromBlock", landing, is_final as "isFinal"
    from authorizations where id = ${id}`);
  return row && { ...row, validAfter: BigInt(row.valid_after), validBefore: BigInt(row.valid_before) };
}

/**
 * False if its owner has one already, or its payer has another with that nonce. A use is later looked for back to the
 * logs' cursor, which a restore takes back too, or to the block `unusedAt`.
 */
export async function storeAuthorization(
  tx: Transaction,
  { id, orgId, network, isRelayed }: Owner,
  signed: Authorization,
  unusedAt?: number,
): Promise<boolean> {
  const stored = await tx.run(sql`
    insert into authorizations (id, org_id, is_relayed, payer, payee, amount, nonce, valid_after, valid_before, signature, from_block,
      network, is_ceiling)
    select ${id}, ${orgId}, ${isRelayed}, ${signed.payer}, ${signed.payee}, ${signed.amount}, ${signed.nonce}, ${signed.validAfter},
      ${signed.validBefore}, ${signed.signature}, least(block, ${unusedAt}::bigint), network, ${signed.isCeiling ?? false}
    from evm_cursors where network = ${network} on conflict do nothing`);
  return stored > 0;
}

/** Reads the receipts of the transactions that we know of first, and keeps what a search of the logs has ruled out. */
export async function readStatus(
  { db, chain }: Pick<Evm, 'db' | 'chain'>,
  stored: StoredAuthorization,
): Promise<AuthorizationStatus> {
  const { id, fromBlock, landing, isRelayed } = stored;
  const hashes = new Set([
    ...(landing ? [landing.signature] : []),
    ...((isRelayed && (await chain.relayer.hashesOf?.(id))) || []),
  ]);
  return chain.asOne((check) =>
    chain.statusOf(stored, {
      fromBlock,
      hashes: [...hashes],
      onProgress(block) {
        check();
        stored.fromBlock = block;
        return db.run(
          sql`update authorizations set from_block = greatest(from_block, ${block}) where id = ${id}`,
        );
      },
    }),
  );
}

export function landedIn(found: AuthorizationStatus): Landed | undefined {
  return found.status === 'paid' ? { signature: found.signature, slot: found.slot } : undefined;
}

/** For the transaction that books its owner. A paid one is looked at again once its block is safe. */
export function noteLanding(tx: Transaction, id: string, landed: Landed | undefined): void {
  tx.write(sql`update authorizations set landing = ${landed}, is_final = ${!landed} where id = ${id}`);
}

const PAUSE_MS = { shortest: 50, longest: 1000 };
/** For two of Base's blocks. */
const RECEIPT_MS = { every: 30, atMost: 400 };

/** Whether the relayer's transaction pays within a moment. Its receipt takes one call, and a whole look takes five. */
export async function isPaidSoon(
  { chain }: Pick<Evm, 'chain'>,
  stored: StoredAuthorization,
  signal: AbortSignal,
): Promise<boolean> {
  const [hash] = (await chain.relayer.hashesOf?.(stored.id)) ?? [];
  const until = performance.now() + RECEIPT_MS.atMost;
  while (hash && performance.now() < until) {
    await sleep(RECEIPT_MS.every, undefined, { signal });
    if (await chain.paidIn(stored, hash).catch(() => undefined)) return true;
  }
  return false;
}

/** Repeats `look` until it returns something, or `signal` ends a pause. `isDoneSoon` can take the first pause's place. */
export async function poll<Result>(
  look: () => Promise<Result | undefined>,
  signal: AbortSignal,
  isDoneSoon?: () => Promise<boolean>,
): Promise<Result> {
  const since = performance.now();
  for (let isFirst = true; ; isFirst = false) {
    const result = await look();
    if (result !== undefined) return result;
    if (isFirst && (await isDoneSoon?.())) continue;
    const pause = Math.max(PAUSE_MS.shortest, (performance.now() - since) / 2);
    await sleep(Math.min(pause, PAUSE_MS.longest), undefined, { signal });
  }
}
