import { formatAmount } from '../../contracts/amount.js';
import type { Failure } from '../../contracts/schemas/fields.js';
import { RECHECK_SIGNAL } from '../../contracts/workflows/approval.js';
import { TASK_QUEUE } from '../../contracts/workflows/temporal.js';
import { OBJECTIONS } from '../../networks/rail.js';
import type { Change, Reconciliation } from '../../networks/recovery.js';
import { isSigned } from '../../networks/registry.js';
import { sql } from '../../platform/db/database.js';
import { type OrgRow, orgsNamed } from '../../store/orgs.js';
import { checkEpoch } from '../../store/restores.js';
import { lockSpend, type PaymentRow, readPayment, SELECT_PAYMENTS } from '../../store/spends.js';
import { isRegistered, readWallets, type WalletRow } from '../../store/wallets.js';
import { stopPayment } from '../paying/payments/parents.js';
import { IS_DOUBTED, UNCOMPARED } from '../paying/repeats.js';
import { NOT_ADMITTED } from '../paying/spends/stop.js';
import { failing, updateSpend } from '../paying/spends/update.js';
import { dropClaims } from '../policy/fee-budget.js';
import type { Services } from '../services.js';
import { totalChanges } from './corrections.js';
import { createRecovery } from './recovery.js';
import { adoptAll } from './unfinished.js';

export interface ReconcileOptions {
  /** By default, every organisation. */
  orgId?: string;
  /** Without it, nothing changes. */
  apply: boolean;
  /** Says that no client will repeat a request from before the restore any more. */
  endsDoubts?: boolean | undefined;
  onChange(change: Omit<Change, 'apply'>): void;
}

const IN_DOUBT: Failure = {
  code: 'in_doubt',
  message:
    'It was unfinished in a restored backup, and may have been paid since. It is never signed again: ask the payee, cancel it, and pay anew if need be.',
};

/** The chain itself tells what became of a spend `s` that has a sequence, or for which something signed is stored. */
const IS_UNTOLD = sql`s.state in ('new', 'awaiting_approval', 'reserved') and s.sequence is null and not ${isSigned(sql`s.id`)}`;

function putInDoubt(services: Services, id: string): Promise<void> {
  return services.db.transaction(async (tx) => {
    const { spend: row, wallet } = await lockSpend(tx, id, readPayment);
    if (!(await tx.first(sql`select from spends s where id = ${id} and ${IS_UNTOLD}`))) return;
    const spend = { ...failing(row, IN_DOUBT).spend, state: 'in_doubt' } as const;
    await updateSpend(services, tx, wallet, {
      row,
      spend,
      changes: { status: 'pending', failure: IN_DOUBT },
    });
    dropClaims(tx, [id]);
  });
}

/** Any payment that was unfinished in the backup may be in a gap. One with a key that is still to be checked learns it there. */
async function* doubtChanges(
  services: Services,
  walletId: string,
  hasNewGap: boolean,
): AsyncGenerator<Change> {
  const rows = await services.db.rows<PaymentRow>(sql`
    ${SELECT_PAYMENTS} where p.wallet_id = ${walletId} and p.status in ('pending', 'awaiting_approval') and ${IS_UNTOLD}
      and not (s.is_keyed and s.state = 'new') and (${hasNewGap} or s.asked_at < (select max(created_at) from ledger_gaps where wallet_id = ${walletId} and amount > 0))
    order by p.id`);
  for (const { id, amount, payee } of rows) {
    const message = `put it in doubt: its ${formatAmount(amount)} USDC to ${payee} may be in the gap. It waits for you to cancel it`;
    yield { kind: 'payment', id, message, apply: () => putInDoubt(services, id) };
  }
}

/** Each step is found only once the one before it has been applied, if they are applied. */
async function* changesOf(services: Services, org: OrgRow, apply: boolean): AsyncGenerator<Change> {
  const { db, networks } = services;
  const recovery = createRecovery(services);
  const forgotten: WalletRow[] = [];
  for (const network of networks.all) {
    for await (const change of network.forgottenWallets(org, recovery)) {
      if (!apply) forgotten.push(change.wallet);
      yield change;
    }
  }
  const wallets = [...(await readWallets(db, sql`org_id = ${org.id} order by id`)), ...forgotten];
  const reconciliation: Reconciliation = {
    org,
    apply,
    recovery,
    wallets,
    withGaps: new Set(),
    counts: new Map(),
  };
  // The notary comes last, since what its ledgers have reported is taken off what has left on the others.
  for (const network of networks.all.toSorted((a, b) => Number(!!a.notary) - Number(!!b.notary)))
    yield* network.reconcile(reconciliation);
  for (const wallet of wallets) {
    // A wallet that the notary has and cannot vouch for stays as it is.
    if (isRegistered(wallet) && !reconciliation.counts.has(wallet.id)) continue;
    yield* doubtChanges(services, wallet.id, reconciliation.withGaps.has(wallet.id));
    yield* totalChanges(services, reconciliation, wallet.id);
  }
  yield* totalChanges(services, reconciliation);
}

/** A repeat that is stored already would meet its doubt only at its policy check, so it is refused first. */
async function* doubtEndings(services: Services, org: OrgRow): AsyncGenerator<Change> {
  const { db } = services;
  const repeats = await db.rows<{ id: string }>(
    sql`select id ${UNCOMPARED} and s.org_id = ${org.id} and ${IS_DOUBTED} order by id`,
  );
  const refusal = { failure: OBJECTIONS.InDoubt, states: NOT_ADMITTED };
  for (const { id } of repeats) {
    const message = 'fail it: it may repeat a forgotten payment';
    yield { kind: 'payment', id, message, apply: () => stopPayment(services, id, refusal) };
  }
  const doubts = await db.rows<{ wallet_id: string; payee: string }>(sql`
    select wallet_id, payee from recovered_doubts d join wallets w on w.id = wallet_id where org_id = ${org.id} order by 1, 2`);
  for (const { wallet_id: id, payee } of doubts) {
    const apply = (): Promise<number> =>
      db.run(sql`delete from recovered_doubts where wallet_id = ${id} and payee = ${payee}`);
    yield {
      kind: 'wallet',
      id,
      message: `let it make ${payee ? `calls to ${payee}` : 'payments'} under an Idempotency-Key again`,
      apply,
    };
  }
}

/** A workflow may be waiting for something that its row has passed, or that the database has forgotten. */
async function recheckRunning({ workflows }: Services): Promise<void> {
  const query = `ExecutionStatus = "Running" and TaskQueue = "${TASK_QUEUE}" and WorkflowType in ("payment", "purchase", "credential", "paidCall", "escrow")`;
  for await (const { workflowId } of workflows.client.workflow.list({ query }))
    await workflows.signal(workflowId, RECHECK_SIGNAL);
}

/** Brings the books to the chains. It sends no transaction, can be repeated, and can run beside a live system. */
export async function reconcile(
  services: Services,
  { orgId, apply, endsDoubts, onChange }: ReconcileOptions,
): Promise<void> {
  if (apply) await noticeRestore(services);
  for (const org of await orgsNamed(services.db, orgId)) {
    // Doubts that this very run raises must stand.
    for (const changes of [endsDoubts ? doubtEndings(services, org) : [], changesOf(services, org, apply)]) {
      for await (const { apply: applyChange, kind, id, message } of changes) {
        if (apply) await applyChange();
        onChange({ kind, id, message });
      }
    }
  }
  await services.workflows.settle();
  if (apply) await recheckRunning(services);
  const onMissing = (id: string): void =>
    onChange({ kind: 'workflow', id, message: 'start it: its row is unfinished and it is not running' });
  await adoptAll(services, { apply, onMissing, isPatient: false });
}

/** The sooner that a restore is noticed, the sooner the work that it has brought back can go on. */
export async function noticeRestore(services: Services): Promise<void> {
  await checkEpoch(services);
  await services.networks.notary?.noteRestore();
}
