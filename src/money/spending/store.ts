import { domainOf } from '../../contracts/domain.js';
import type { NetworkName } from '../../contracts/schemas/network.js';
import type { Approval, Protocol, Violation } from '../../contracts/schemas/spend.js';
import { endpointHash } from '../../networks/solana/program/hashes.js';
import { assignments, type Queryable, sql, type Transaction } from '../../platform/db/database.js';
import { NO_LIMITS, type PolicyRules } from '../policies/store.js';
import type { WalletRow } from '../wallets/store.js';

/**
 * A spend is what a payment or an escrow asks of a wallet. From `new` it goes to `blocked`, to `released` (no
 * money will move), or by way of `awaiting_approval` and `reserved` to `charged`, and from there to `refunded`.
 * It is `in_doubt` if a restored database cannot tell whether it was paid: it reserves nothing and is never signed.
 */
export type SpendState =
  'new' | 'awaiting_approval' | 'reserved' | 'charged' | 'refunded' | 'released' | 'blocked' | 'in_doubt';

/** How a spend that gets an entry moves its money. A violation, which moves none, goes by `batch`. */
export type Via = 'batch' | 'float' | 'hold' | 'base';

export interface SpendRow {
  id: string;
  org_id: string;
  wallet_id: string;
  amount: bigint;
  domain: string | null;
  endpoint_hash: Buffer;
  protocol: Protocol;
  session_id: string | null;
  parent_id: string | null;
  state: SpendState;
  sequence: bigint | null;
  record_address: string | null;
  vault_address: string | null;
  violation: Violation | null;
  blocked_at: Date | null;
  approval: Approval | null;
  charged_at: bigint | null;
  key_id: string | null;
  asked_at: Date;
  changed_at: Date;
  reference: string | null;
  via: Via | null;
  network: NetworkName;
  chain_memo: string | null;
}

export interface SpendRequest {
  id: string;
  /** Null for a spend that is taken in from the chain. */
  keyId: string | null;
  wallet: WalletRow;
  amount: bigint;
  network?: NetworkName;
  endpoint?: string | null;
  protocol?: Protocol | null;
  sessionId?: string | null;
  parentId?: string | null;
  chainMemo?: string | null;
}

export function endpointDomain(endpoint: string | null | undefined): string | null {
  return endpoint ? domainOf(new URL(endpoint)) : null;
}

export function insertSpend(tx: Transaction, request: SpendRequest): Promise<SpendRow> {
  const { id, keyId, wallet, amount, endpoint, protocol, sessionId, parentId } = request;
  return tx.one<SpendRow>(sql`
    insert into spends (id, org_id, wallet_id, amount, domain, endpoint_hash, protocol, session_id, parent_id, key_id, network, chain_memo)
    values (${id}, ${wallet.org_id}, ${wallet.id}, ${amount}, ${endpointDomain(endpoint)}, ${endpointHash(endpoint)},
      ${protocol ?? 'x402'}, ${sessionId}, ${parentId}, ${keyId}, ${request.network ?? 'solana'}, ${request.chainMemo || null})
    returning *`);
}

export function readSpend(db: Queryable, id: string): Promise<SpendRow> {
  return db.one<SpendRow>(sql`select * from spends where id = ${id}`);
}

export interface LockedSpend {
  wallet: WalletRow;
  spend: SpendRow;
}

export interface SpendUnderPolicy extends LockedSpend {
  policy: PolicyRules;
}

/**
 * Locks a spend and then its wallet, and reads both afresh, with the policy as it is once the lock is held.
 * The spend comes first because nobody else wants it, which keeps the time under the contended lock short.
 */
export async function lockSpend(tx: Transaction, id: string): Promise<SpendUnderPolicy> {
  const ofSpend = sql`from wallets where id = (select wallet_id from spends where id = ${id})`;
  const [spend, wallet, policy = NO_LIMITS] = await Promise.all([
    tx.one<SpendRow>(sql`select * from spends where id = ${id} for no key update`),
    tx.one<WalletRow>(sql`select * ${ofSpend} for no key update`),
    tx.first<PolicyRules>(sql`select * from policies where id = (select policy_id ${ofSpend})`),
  ]);
  return { spend, wallet, policy };
}

export function saveSpend(tx: Transaction, spend: SpendRow, changes: Partial<SpendRow>): SpendRow {
  tx.write(sql`update spends set ${assignments(changes)}, changed_at = now() where id = ${spend.id}`);
  return { ...spend, ...changes };
}

/** One that 1.0.0 stored does not say who decided. */
export function approvalOf({ approval }: Pick<SpendRow, 'approval'>): Approval | null {
  return approval && { ...approval, decided_by: approval.decided_by ?? null };
}

/** What the spend's record calls it. */
export function referenceOf({ id, reference }: Pick<SpendRow, 'id' | 'reference'>): string {
  return reference ?? id;
}

/** Whether the spend has a record or an entry, or can still get one. */
export function mayHaveRecord(
  spend: Pick<SpendRow, 'state' | 'sequence' | 'record_address' | 'via'>,
): boolean {
  if (spend.record_address) return true;
  return spend.state !== 'released' && !(spend.state === 'blocked' && spend.sequence === null && !spend.via);
}

/** Whether a child can go ahead: the spend's record exists, or it has ended with an entry, for which nobody waits. */
export function isWritten({ record_address, via, state }: SpendRow): boolean {
  return record_address !== null || (via !== null && ['charged', 'refunded', 'blocked'].includes(state));
}
