// Every unfinished row has a workflow, or gets one. A workflow can be missing because an operator terminated it, or
// because Temporal or Postgres went back in time. Every step is idempotent, so a new run finds where the row stands.

import { RECHECK_SIGNAL } from '../../contracts/workflows/approval.js';
import { STOP_TIMER_SIGNAL } from '../../contracts/workflows/wallet.js';
import { outageWorkflowOf } from '../../events/webhooks/lanes/status.js';
import type { Unfinished } from '../../networks/network.js';
import { clock } from '../../platform/clock.js';
import { sql } from '../../platform/db/database.js';
import type { PolicyRow } from '../../store/policies.js';
import type { EscrowRow, PaymentRow, SpendRow } from '../../store/spends.js';
import type { TransferRow } from '../../store/transfers.js';
import { IS_UNSYNCED, isRegistered, type WalletRow } from '../../store/wallets.js';
import { policyWorkflow } from '../admin/policies/changes.js';
import { walletWorkflow } from '../admin/wallets/freezes.js';
import { type BatchRow, batchWorkflow } from '../paying/batches/store.js';
import { refillWorkflow } from '../paying/refills/start.js';
import { escrowWorkflow, paymentWorkflow } from '../paying/spends/subjects.js';
import { transferWorkflow } from '../paying/transfers/store.js';
import { sessionWorkflow } from '../policy/sessions/open.js';
import { exportWorkflow } from '../reports/exports/create.js';
import { saleWorkflow } from '../selling/transitions.js';
import type { Services } from '../services.js';

/** How many rows of each kind one sweep looks at. The next goes on from there. */
const ROWS_PER_SWEEP = 100;
const ROWS_AT_ONCE = 10;
/** A younger row is most likely in the hands of the process that wrote it. */
const GRACE_SECONDS = 5;

interface Kind<Row> extends Unfinished<Row> {
  /** The signal for a workflow that waits although its row has nothing to wait for. */
  nudge?(row: Row): string | undefined;
  look?(services: Services, row: Row): Promise<void>;
}

function kind<Row>(definition: Kind<Row>): Kind<{ id: string }> {
  return definition as Kind<unknown>;
}

async function lookForDecision({ networks }: Services, spend: SpendRow): Promise<void> {
  await networks.notary?.checkDecision(spend);
}

function walletChangeOf(wallet: WalletRow): string {
  if (!isRegistered(wallet)) return 'created';
  return wallet.chain_status_version < wallet.status_version
    ? `status-${wallet.status_version}`
    : `policy-${wallet.policy_version}`;
}

const KINDS = [
  kind<PaymentRow & { has_open_parent: boolean; awaits_caller: boolean }>({
    select: sql`
      select s.*, p.agent_id, p.payee, p.call, p.status, p.signature, p.created_at,
        p.call ? 'source' and exists (select from paid_calls where id = p.id and renewal is null and not may_hold and attempt is null) as awaits_caller,
        exists (select from payments where id = s.parent_id and status in ('pending', 'awaiting_approval')) as has_open_parent
      from payments p join spends s using (id) where p.status in ('pending', 'awaiting_approval') and not p.is_carried`,
    workflowOf: paymentWorkflow,
    nudge: (row) =>
      row.status === 'pending' && !row.signature && !row.has_open_parent && !row.awaits_caller
        ? RECHECK_SIGNAL
        : undefined,
    look: lookForDecision,
  }),
  kind<BatchRow>({
    select: sql`
      select * from payment_batches
      where id in (select batch_id from payments where status in ('pending', 'awaiting_approval') and is_carried)`,
    workflowOf: batchWorkflow,
  }),

  kind<EscrowRow>({
    select: sql`
      select s.*, e.agent_id, e.to_agent_id, e.status, e.created_at from escrows e join spends s using (id)
      where e.status in ('pending', 'awaiting_approval', 'locked', 'disputed')`,
    workflowOf: escrowWorkflow,
    nudge: ({ status }) => (status === 'pending' ? RECHECK_SIGNAL : undefined),
    look: lookForDecision,
  }),
  kind<TransferRow & { agent_id: string | null }>({
    select: sql`
      select t.*, w.agent_id from transfers t left join wallets w on w.id = t.wallet_id
      where t.status = 'pending'`,
    workflowOf: (row) => transferWorkflow(row, row.agent_id ?? undefined),
  }),
  kind({
    select: sql`select r.*, w.agent_id from refills r join wallets w on w.id = r.wallet_id`,
    workflowOf: refillWorkflow,
  }),
  kind<WalletRow>({
    select: sql`
      select * from wallets where ${IS_UNSYNCED}`,
    workflowOf: (row) => walletWorkflow(row, walletChangeOf(row)),
  }),
  kind<PolicyRow>({
    select: sql`select * from policies where expires_at is not null and not expiry_applied`,
    workflowOf: policyWorkflow,
    // It waits for the date of a version that the database has forgotten. Once it has ended, a new run gets this one.
    nudge: ({ expires_at }) => (Number(expires_at) < clock.now() - 10_000 ? STOP_TIMER_SIGNAL : undefined),
  }),
  kind({
    select: sql`select * from sessions where end_reason is null`,
    workflowOf: sessionWorkflow,
  }),
  kind({
    select: sql`select * from sales where status = 'pending'`,
    workflowOf: saleWorkflow,
  }),
  kind({
    select: sql`select * from exports where status = 'pending'`,
    workflowOf: exportWorkflow,
  }),
  kind<{ id: string; times_degraded: number }>({
    select: sql`select id, times_degraded, created_at from webhooks where status = 'degraded'`,
    workflowOf: ({ id, times_degraded }) =>
      outageWorkflowOf({ webhookId: id, outage: times_degraded, isAnnounced: true }),
  }),
];

export interface Adoption {
  /** Whether to start and signal workflows, or only to report. */
  apply: boolean;
  /** Whether to leave the newest rows alone. */
  isPatient: boolean;
  onMissing?(workflowId: string): void;
}

async function adopt(
  services: Services,
  { select, workflowOf, nudge, look }: Kind<{ id: string }>,
  row: { id: string },
  { apply, onMissing }: Adoption,
): Promise<void> {
  const { db, workflows } = services;
  const workflow = workflowOf(row);
  const state = await workflows.stateOf(workflow.id);
  if (state === 'absent') {
    // It may have ended, and finished its row, since that was read.
    const isUnfinished = await db.first(sql`
      select from (${select}) unfinished
      where id = ${row.id} and not exists (select from workflow_starts where workflow_id = ${workflow.id})`);
    if (!isUnfinished) return;
    onMissing?.(workflow.id);
    if (apply) await workflows.restart(workflow);
  }
  if (!apply) return;
  const signal = state === 'waiting' && nudge?.(row);
  if (signal) await workflows.signal(workflow.id, signal);
  await look?.(services, row);
}

/** Looks at the next rows of a kind, and returns where to go on, or '' at their end. */
async function adoptPage(
  services: Services,
  of: Kind<{ id: string }>,
  after: string,
  adoption: Adoption,
): Promise<string> {
  const rows = await services.db.rows<{ id: string }>(sql`
    select * from (${of.select}) unfinished where id > ${after} and created_at <= now() - make_interval(secs => ${adoption.isPatient ? GRACE_SECONDS : 0})
    order by id limit ${ROWS_PER_SWEEP}`);
  for (let start = 0; start < rows.length; start += ROWS_AT_ONCE) {
    await Promise.all(
      rows.slice(start, start + ROWS_AT_ONCE).map((row) => adopt(services, of, row, adoption)),
    );
  }
  return rows[ROWS_PER_SWEEP - 1]?.id ?? '';
}

function kindsOf({ networks }: Services): Array<Kind<{ id: string }>> {
  return [...KINDS, ...networks.all.flatMap(({ unfinished }) => unfinished)];
}

const cursors = new Map<object, string>();

/** The sweep's share. */
export async function adoptSome(services: Services): Promise<void> {
  const onMissing = (workflow_id: string): void =>
    services.log.warn({ workflow_id }, 'an unfinished row had no workflow, and gets one');
  for (const of of kindsOf(services))
    cursors.set(
      of,
      await adoptPage(services, of, cursors.get(of) ?? '', { apply: true, isPatient: true, onMissing }),
    );
}

export async function adoptAll(services: Services, adoption: Adoption): Promise<void> {
  for (const of of kindsOf(services)) {
    let after = '';
    do after = await adoptPage(services, of, after, adoption);
    while (after !== '');
  }
}
