import type { Actor } from '../contracts/schemas/activity.js';
import type { LedgerKind } from '../contracts/schemas/ledger.js';
import type { WebhookFormatName } from '../contracts/schemas/org.js';
import { type Queryable, sql } from '../platform/db/database.js';
import { andEqual } from '../platform/db/page.js';
import { SetupError } from '../platform/errors.js';
import type { SharedBudgets } from './teams.js';

export interface OrgRow extends SharedBudgets {
  id: string;
  name: string;
  owner_address: string;
  /** Sealed. Null if the key is in transit, under the name `transit_key`. */
  owner_key: string | null;
  transit_key: string | null;
  blocked_domains: string[];
  frozen_by: Actor | null;
  /** Null until Solana has been turned on. */
  token_account: string | null;
  base_address: string | null;
  tempo_address: string | null;

  default_webhook_format: WebhookFormatName;
  default_ledger: LedgerKind;
  webhooks_enabled: boolean;
  /** Lamports a day. */
  fee_budget: bigint | null;
  created_at: Date;
}

export function readOrg(db: Queryable, orgId: string): Promise<OrgRow> {
  return db.one<OrgRow>(sql`select * from organisations where id = ${orgId}`);
}

/** The organisation that a command names, or all if it names none. */
export async function orgsNamed(db: Queryable, orgId: string | undefined): Promise<OrgRow[]> {
  const orgs = await db.rows<OrgRow>(
    sql`select * from organisations where true ${andEqual('id', orgId)} order by id`,
  );
  if (orgId !== undefined && orgs.length === 0)
    throw new SetupError(`There is no organisation ${orgId}. List them with: purser org list`);
  return orgs;
}
