// Compares the database with itself, and has each network's auditor compare it with the chain.

import { setTimeout as sleep } from 'node:timers/promises';
import { networkName } from '../../contracts/schemas/network.js';
import { type Auditor, type Finding, findingOf, type Mismatch, unless } from '../../networks/audit.js';
import { NETWORKS } from '../../networks/registry.js';
import { type Queryable, raw, sql } from '../../platform/db/database.js';
import { balanceOn } from '../../store/accounts.js';
import { type OrgRow, orgsNamed } from '../../store/orgs.js';
import { outOfSyncFailure } from '../../store/out-of-sync.js';
import {
  type EscrowRow,
  type PaymentRow,
  SELECT_ESCROWS,
  SELECT_PAYMENTS,
  type SpendState,
} from '../../store/spends.js';
import { readWallets } from '../../store/wallets.js';
import { isEscrow, type Subject } from '../paying/spends/subjects.js';
import { compareRefunds } from './refund-totals.js';
import { findStuck, type Stuck } from './stuck.js';
import { compareTeamTotals } from './team-totals.js';
import { compareTotals, readTotals } from './totals.js';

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

export interface AuditSources {
  db: Queryable;
  auditors: Auditor[];
}

/** Returns any number of findings for each id. */
type Check = (sources: AuditSources, org: OrgRow, ids: string[]) => Promise<Finding[]>;

async function compareBooks({ db, auditors }: AuditSources, org: OrgRow, owner: string): Promise<Finding> {
  const totals = await readTotals(db, org, owner);
  const unchecked = networkName.options
    .filter(
      (name) => balanceOn(totals.accounts, name) !== 0n && !auditors.some(({ network }) => network === name),
    )
    .map((name) => ({
      field: name,
      message: `it has books on ${NETWORKS[name].title}, which cannot be checked without ${NETWORKS[name].setting}`,
    }));
  const shares =
    owner === org.id ? await compareRefunds(db, org.id) : await compareTeamTotals(db, org.id, owner);
  return findingOf(owner, compareTotals(totals), shares, unchecked);
}

/** The states that a spend can be in under each status. */
function statesOf(row: Subject): SpendState[] {
  if (row.status === 'pending') return ['new', 'reserved', 'blocked', 'in_doubt'];
  if (row.status === 'failed') return !isEscrow(row) && row.charged_at !== null ? ['refunded'] : ['released'];
  return ['awaiting_approval', 'blocked', 'refunded'].includes(row.status)
    ? [row.status as SpendState]
    : ['charged'];
}

function compareState(row: Subject): Finding {
  const { id, status, state } = row;
  const mismatches = unless(
    statesOf(row).includes(state),
    'status',
    `status is ${status}, but its funds are booked as ${state}`,
  );
  return { id, mismatches, isInFlight: status === 'pending' || status === 'awaiting_approval' };
}

async function byEach(
  { auditors }: AuditSources,
  audit: (auditor: Auditor) => Promise<Finding | Finding[]> | undefined,
): Promise<Finding[]> {
  return (await Promise.all(auditors.map(audit))).flatMap((found) => found ?? []);
}

const CHECKS: Record<AuditedKind, Check> = {
  treasury: async (sources, org) => [
    await compareBooks(sources, org, org.id),
    ...(await byEach(sources, (auditor) => auditor.treasury(org.id))),
  ],
  async wallet(sources, org, ids) {
    const found = await byEach(sources, (auditor) => auditor.wallets(ids));
    // Read last, since a worker may have found the same difference meanwhile and stopped the wallet.
    const wallets = await readWallets(sources.db, sql`id = any(${ids})`);
    const stopped = wallets.map(({ id, ahead_reason }) =>
      findingOf(id, unless(!ahead_reason, 'stopped', outOfSyncFailure(ahead_reason ?? '').message)),
    );
    return [...stopped, ...(await Promise.all(ids.map((id) => compareBooks(sources, org, id)))), ...found];
  },
  async payment(sources, _org, ids) {
    const rows = await sources.db.rows<PaymentRow>(sql`${SELECT_PAYMENTS} where p.id = any(${ids})`);
    return [...rows.map(compareState), ...(await byEach(sources, (auditor) => auditor.payments(rows)))];
  },
  async escrow(sources, _org, ids) {
    const rows = await sources.db.rows<EscrowRow>(sql`${SELECT_ESCROWS} where e.id = any(${ids})`);
    return [...rows.map(compareState), ...(await byEach(sources, (auditor) => auditor.escrows?.(rows)))];
  },
};

async function* idsOf(db: Queryable, table: string, orgId: string): AsyncGenerator<string[]> {
  for (let after: string | undefined = ''; after !== undefined; ) {
    const rows: Array<{ id: string }> = await db.rows(sql`
      select id from ${raw(table)} where org_id = ${orgId} and id > ${after} order by id limit ${BATCH}`);
    if (rows.length > 0) yield rows.map(({ id }) => id);
    after = rows[BATCH - 1]?.id;
  }
}

/** Returns one finding for each id. */
async function checkTwice(
  check: (ids: string[]) => Promise<Finding[]>,
  ids: string[],
  lagMs: number,
): Promise<Finding[]> {
  let found = await check(ids);
  const doubtful = new Set(found.filter(({ mismatches }) => mismatches.length > 0).map(({ id }) => id));
  if (doubtful.size > 0) {
    await sleep(lagMs);
    found = [...found.filter(({ id }) => !doubtful.has(id)), ...(await check([...doubtful]))];
  }
  return ids.map((id) => {
    const parts = found.filter((finding) => finding.id === id);
    return {
      id,
      mismatches: parts.flatMap(({ mismatches }) => mismatches),
      isInFlight: parts.some(({ isInFlight }) => isInFlight),
    };
  });
}

/** It changes nothing, and can run beside a live system. */
export async function runAudit(sources: AuditSources, options: AuditOptions = {}): Promise<AuditReport> {
  const { db, auditors } = sources;
  const { lagMs = DEFAULT_LAG_MS, stuckAfterSeconds = DEFAULT_STUCK_SECONDS } = options;
  const none = { treasury: 0, wallet: 0, payment: 0, escrow: 0 };
  const report: AuditReport = {
    checked: { ...none },
    in_flight: { ...none },
    difference_count: 0,
    differences: [],
  };

  function note(kind: Difference['kind'], id: string, mismatch: Mismatch): void {
    const difference = { kind, id, ...mismatch };
    report.difference_count += 1;
    if (report.differences.length < MAX_KEPT_DIFFERENCES) report.differences.push(difference);
    options.onDifference?.(difference);
  }

  async function audit(kind: AuditedKind, org: OrgRow, ids: string[]): Promise<void> {
    for (const { id, mismatches, isInFlight } of await checkTwice(
      (some) => CHECKS[kind](sources, org, some),
      ids,
      lagMs,
    )) {
      report.checked[kind] += 1;
      if (isInFlight) report.in_flight[kind] += 1;
      for (const mismatch of mismatches) note(kind, id, mismatch);
    }
    options.onProgress?.(report);
  }

  for (const org of await orgsNamed(db, options.orgId)) {
    await audit('treasury', org, [org.id]);
    for (const auditor of auditors) await auditor.findUnknown?.(org, note);
    for (const kind of ['wallet', 'payment', 'escrow'] as const) {
      for await (const ids of idsOf(db, `${kind}s`, org.id)) await audit(kind, org, ids);
    }
    for (const { kind, id, message } of await findStuck(db, org.id, stuckAfterSeconds))
      note(kind, id, { field: 'stuck', message });
  }
  return report;
}
