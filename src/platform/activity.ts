// The activity log: who changed what, written in the change's own transaction.

import { formatAmount } from '../contracts/amount.js';
import { newId } from '../contracts/ids.js';
import type { Activity, Actor } from '../contracts/schemas/activity.js';
import { sql, type Transaction } from './db/database.js';

export const HIDDEN = '[hidden]';
/** Text is logged only under these names, so that a field added later cannot bring a secret in by oversight. */
const OPEN_FIELDS = new Set(
  `agent_id agentId to_agent_id policy_id parent_id session_id webhookId name label description reason memo metadata chain_memo role ledger
  default_ledger network to pay_to guardian owner protocol method outcome slug kind content_type format default_webhook_format
  events type rate_limit allowed_domains blocked_domains allowed_payees budget_thresholds retry_schedule status signature party agent_ids
  team teams email`.split(/\s+/),
);

/** Null unless it is a URL, whose path, query and login can each be a credential. */
function maskedUrl(name: string, value: unknown): string | null {
  return typeof value === 'string' && /url$|^endpoint$/.test(name) && URL.canParse(value)
    ? `${new URL(value).origin}/***`
    : null;
}

function shown(name: string, value: unknown): unknown {
  if (typeof value === 'bigint') return formatAmount(value);
  if (OPEN_FIELDS.has(name) || value === null || value instanceof Date) return value;
  if (typeof value === 'string') return maskedUrl(name, value) ?? HIDDEN;
  if (Array.isArray(value)) return { count: value.length };
  return typeof value === 'object' ? HIDDEN : value;
}

export interface NewActivity {
  orgId: string;
  actor: Actor;
  action: string;
  subjectId: string | null;
  /** As parsed from a request: a `bigint` is micro-USDC. */
  fields?: object;
  diff?: Activity['diff'];
  /** Given if the database cannot tell. */
  subjectName?: string;
}

export function logActivity(
  tx: Transaction,
  { orgId, actor, action, subjectId, fields = {}, diff, subjectName }: NewActivity,
): void {
  const changes = Object.fromEntries(
    Object.entries(fields).map(([name, value]) => [name, shown(name, value)]),
  );
  const masked =
    diff &&
    Object.fromEntries(
      Object.entries(diff).map(([name, { from, to }]) => [
        name,
        { from: maskedUrl(name, from) ?? from, to: maskedUrl(name, to) ?? to },
      ]),
    );
  tx.write(sql`
    insert into activity (id, org_id, actor, action, subject_id, changes, diff, subject_name)
    values (${newId('log')}, ${orgId}, ${actor}, ${action}, ${subjectId}, ${changes}, ${masked}, coalesce(${subjectName}, name_of(${subjectId}),
      (select subject_name from activity where subject_id = ${subjectId} order by id desc limit 1)))`);
}
