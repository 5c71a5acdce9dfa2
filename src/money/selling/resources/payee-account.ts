// A buyer's transfer cannot create the seller's USDC account, so Purser does. That costs rent, so it happens only
// after the request that names the seller has been accepted.

import { type Addresses, networkName, networkOf } from '../../../contracts/schemas/network.js';
import { EXPECTED } from '../../../networks/fees.js';
import { sql, type Transaction } from '../../../platform/db/database.js';
import { dropClaims, requireFees } from '../../policy/fee-budget.js';
import type { Services } from '../../services.js';
import type { ResourceRow } from './store.js';

const BATCH = 20;

type Resource = Pick<ResourceRow, 'id' | 'org_id' | 'pay_to'>;

export async function lacksAccount({ networks }: Services, payTo: Addresses | undefined): Promise<boolean> {
  const [first] = networkName.options.flatMap((name) => payTo?.[name] ?? []);
  return !!first && !(await networks.get(networkOf(first)).readPayee(first, true)).canReceive;
}

/** Notes, in the transaction that stores a resource, that its payee needs an account. */
export async function orderAccount(tx: Transaction, { id, org_id, pay_to }: Resource): Promise<void> {
  await requireFees(tx, {
    orgId: org_id,
    subject: id,
    network: networkOf(pay_to),
    lamports: EXPECTED.account,
  });
  tx.write(sql`update resources set needs_account = true where id = ${id}`);
}

async function create({ db, networks }: Services, { id, org_id, pay_to }: Resource): Promise<void> {
  await networks.sellingOn(networkOf(pay_to)).checkout.prepareToReceive?.(pay_to, org_id);
  await db.transaction(async (tx) => {
    tx.write(sql`update resources set needs_account = false where id = ${id} and pay_to = ${pay_to}`);
    dropClaims(tx, [id]);
  });
}

/** Creates the account that a resource waits for, or for the sweep those of all. What fails is left to the next sweep. */
export async function createAccounts(services: Services, resourceId?: string): Promise<void> {
  const waiting = await services.db.rows<Resource>(sql`
    select id, org_id, pay_to from resources
    where needs_account and ${resourceId ? sql`id = ${resourceId}` : sql`created_at < now() - interval '5 seconds'`} limit ${BATCH}`);
  await Promise.all(
    waiting.map((resource) =>
      create(services, resource).catch((err) =>
        services.log.warn({ err, id: resource.id }, "a seller's account is left for the sweep"),
      ),
    ),
  );
}
