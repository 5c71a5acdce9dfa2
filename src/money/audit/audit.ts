import { setTimeout as sleep } from 'node:timers/promises';
import { raw, sql } from '../../platform/db/database.js';
import { orgsNamed } from '../orgs/store.js';
import { auditEscrows } from './escrows.js';
import type { Finding, Mismatch, Sources } from './finding.js';
import { auditPayments } from './payments.js';
import { findStuck, type Stuck } from './stuck.js';
import { auditTreasury } from './treasuries.js';
import { findUnknownRecords, findUnknownWallets, type OnUnknown } from './unknown.js';
import { auditWallets } from './wallets.js';

/** One RPC call reads this many accounts. */
const BATCH = 100;
const DEFAULT_LAG_MS = 1000;
/** Longer than a paid call with the longest timeout, or five transactions that expire, can take. */
const DEFAULT_STUCK_SECONDS = 900;
const MAX_KEPT_DIFFERENCES = 1000;

export type AuditedKind = 'treasury' | 'wallet' | 'payment' | 'escrow';

export interface Difference extends Mismatch {
  kind: AuditedKind | Stuck['kind'] | 'record';
  /** For something that the database lacks, its address. */
  id: string;
}

export interface AuditReport {
  checked: Record<AuditedKind, number>;
  /** How many of those had work under way, and could be compared only in part. */
  in_flight: Record<AuditedKind, number>;
  difference_count: number;
  /** The first 1,000. */
  differences: Difference[];
}

export interface AuditOptions {
  /** By default, every organisation. */
  orgId?: string;
  /** How far a node may lag the one that confirmed a transaction. A difference must outlast this. */
  lagMs?: number;
  /** How long work may stand still before it is a difference. */
  stuckAfterSeconds?: number;
  onDifference?(difference: Difference): void;
  onProgress?(report: AuditReport): void;
}

type Check = (sources: Sources, ids: string[]) => Promise<Finding[]>;

export async function* idsOf({ db }: Sources, table: string, orgId: string): AsyncGenerator<string[]> {
  for (let after: string | undefined = ''; after !== undefined; ) {
    const rows: Array<{ id: string }> = await db.rows(sql`
      select id from ${raw(table)} where org_id = ${orgId} and id > ${after} order by id limit ${BATCH}`);
    if (rows.length > 0) yield rows.map(({ id }) => id);
    after = rows[BATCH - 1]?.id;
  }
}

async function checkTwice(sources: Sources, check: Check, ids: string[], lagMs: number): Promise<Finding[]> {
  const findings = await check(sources, ids);
  const doubtful = findings.filter(({ mismatches }) => mismatches.length > 0).map(({ id }) => id);
  if (doubtful.length === 0) return findings;
  await sleep(lagMs);
  return [...findings.filter(({ id }) => !doubtful.includes(id)), ...(await check(sources, doubtful))];
}

const auditTreasuries: Check = (sources, ids) => Promise.all(ids.map((id) => auditTreasury(sources, id)));

/** Compares the database with the chain. It changes neither, and can run beside a live system. */
export async function runAudit(sources: Sources, options: AuditOptions = {}): Promise<AuditReport> {
  const { lagMs = DEFAULT_LAG_MS, stuckAfterSeconds = DEFAULT_STUCK_SECONDS } = options;
  const none = { treasury: 0, wallet: 0, payment: 0, escrow: 0 };
  const report: AuditReport = {
    checked: { ...none },
    in_flight: { ...none },
    difference_count: 0,
    differences: [],
  };

  const noteAs =
    (kind: Difference['kind']): OnUnknown =>
    (id, mismatch) => {
      const difference = { kind, id, ...mismatch };
      report.difference_count += 1;
      if (report.differences.length < MAX_KEPT_DIFFERENCES) report.differences.push(difference);
      options.onDifference?.(difference);
    };

  async function audit(kind: AuditedKind, check: Check, ids: string[]): Promise<void> {
    for (const { id, mismatches, isInFlight } of await checkTwice(sources, check, ids, lagMs)) {
      report.checked[kind] += 1;
      if (isInFlight) report.in_flight[kind] += 1;
      for (const mismatch of mismatches) noteAs(kind)(id, mismatch);
    }
    options.onProgress?.(report);
  }

  for (const org of await orgsNamed(sources.db, options.orgId)) {
    await audit('treasury', auditTreasuries, [org.id]);
    await findUnknownWallets(sources, org, noteAs('wallet'));
    for await (const ids of idsOf(sources, 'wallets', org.id)) {
      await Promise.all(ids.map((id) => findUnknownRecords(sources, id, noteAs('record'))));
      await audit('wallet', auditWallets, ids);
    }
    for await (const ids of idsOf(sources, 'payments', org.id)) await audit('payment', auditPayments, ids);
    for await (const ids of idsOf(sources, 'escrows', org.id)) await audit('escrow', auditEscrows, ids);
    for (const { kind, id, message } of await findStuck(sources, org.id, stuckAfterSeconds))
      noteAs(kind)(id, { field: 'stuck', message });
  }
  return report;
}
