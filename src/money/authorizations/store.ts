import type { WorkflowStart } from '../../contracts/workflows/temporal.js';
import { workflowIds } from '../../contracts/workflows/workflow-ids.js';
import type { Authorization } from '../../networks/evm.js';
import type { Landed } from '../../networks/network.js';
import { type Queryable, sql, type Transaction } from '../../platform/db/database.js';
import type { Services } from '../services.js';

/** Whose it is: a payment, a transfer or a sale. */
export interface Subject {
  id: string;
  orgId: string;
  /** Whether our relayer submits it, as against a seller. */
  isRelayed: boolean;
}

export interface StoredAuthorization extends Authorization, Subject {
  fromBlock: number;
  landing: Landed | null;
  isFinal: boolean;
}

export async function findAuthorization(db: Queryable, id: string): Promise<StoredAuthorization | undefined> {
  const row = await db.first<
    Omit<StoredAuthorization, 'validAfter' | 'validBefore'> & Record<'valid_after' | 'valid_before', string>
  >(sql`
    select id, org_id as "orgId", is_relayed as "isRelayed", payer, payee, amount, nonce, valid_after, valid_before, signature,
      from_block::float8 as "fromBlock", landing, is_final as "isFinal"
    from authorizations where id = ${id}`);
  return row && { ...row, validAfter: BigInt(row.valid_after), validBefore: BigInt(row.valid_before) };
}

/**
 * Answers false if the subject has one already, or its payer has another with that nonce. A use is later looked for
 * back to the logs' cursor, which a restore takes back too, or to the block `unusedAt`.
 */
export async function storeAuthorization(
  tx: Transaction,
  { id, orgId, isRelayed }: Subject,
  signed: Authorization,
  unusedAt?: bigint,
): Promise<boolean> {
  const stored = await tx.run(sql`
    insert into authorizations (id, org_id, is_relayed, payer, payee, amount, nonce, valid_after, valid_before, signature, from_block)
    select ${id}, ${orgId}, ${isRelayed}, ${signed.payer}, ${signed.payee}, ${signed.amount}, ${signed.nonce}, ${signed.validAfter},
      ${signed.validBefore}, ${signed.signature}, least(block, ${unusedAt}::bigint)
    from base_cursor on conflict do nothing`);
  return stored > 0;
}

export function workflowOf({ id }: { id: string }): WorkflowStart {
  return { type: 'finality', id: workflowIds.finality(id), input: { subjectId: id } };
}

/** In the transaction that books its subject. A paid one is looked at again at `safe`, by a workflow of its own. */
export function noteFate(
  { workflows }: Services,
  tx: Transaction,
  id: string,
  landed: Landed | undefined,
): void {
  const landing = landed && { signature: landed.signature, slot: landed.slot };
  tx.write(sql`update authorizations set landing = ${landing}, is_final = ${!landing} where id = ${id}`);
  if (landing) workflows.start(tx, workflowOf({ id }));
}
