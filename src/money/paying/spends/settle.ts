// Takes a reserved spend through its rail, and books what the rail reports. Payments, calls and escrows alike.

import type { Failure } from '../../../contracts/schemas/fields.js';
import type { CallResult } from '../../../contracts/schemas/payment.js';
import { emit } from '../../../events/log/emit.js';
import type { Settled } from '../../../networks/core.js';
import {
  type DirectRail,
  EXPIRED,
  type Outcome,
  type Sending,
  type Settlement,
} from '../../../networks/rail.js';
import { clock } from '../../../platform/clock.js';
import { sql, type Transaction } from '../../../platform/db/database.js';
import { OutOfStep } from '../../../platform/errors.js';
import {
  type Locked,
  lockSpend,
  type PaymentColumns,
  type PaymentRow,
  type SpendRow,
} from '../../../store/spends.js';
import type { WalletRow } from '../../../store/wallets.js';
import { lowBalanceEvents } from '../../orgs/present-wallet.js';
import { lockAlerting, monthlyAlerts, sharedAlerts } from '../../policy/alerts.js';
import { announceThresholds, countSpend } from '../../policy/budgets.js';
import type { Services } from '../../services.js';
import { startRefillIfLow } from '../refills/start.js';
import { presentPayment } from './present.js';
import { isEscrow, type Read, type Subject, subjectIdOf } from './subjects.js';
import {
  announce,
  draftOf,
  failSpend,
  type SubjectChanges,
  stage,
  type Update,
  writeDraft,
} from './update.js';

function notCollected({ hint }: Settlement): Failure {
  const message = 'The seller did not collect the payment in time, and the amount is back in the wallet.';
  return { code: 'not_collected', message: hint ? `${message} ${hint}` : message };
}

/** What only a paid call knows of its end. */
export interface CallEnding {
  /** What its call comes to if the seller has collected. */
  outcome: CallResult['outcome'];
  withheld: Failure | undefined;
}

function endingOf(
  row: Subject,
  settlement: Settlement,
  ending?: CallEnding,
): Pick<Update<Subject>, 'changes' | 'event'> {
  const { paid, landed, at, record, payee, entryIndex } = settlement;
  const landing = { signature: landed?.signature ?? null, slot: landed ? BigInt(landed.slot) : null };
  if (isEscrow(row)) {
    const changes = { ...landing, address: record?.address, deadline: BigInt(at + row.timeout_seconds) };
    return { changes: { ...changes, status: 'locked' }, event: 'escrow.created' };
  }
  if (paid === 0n) {
    const failure = row.call ? (ending?.withheld ?? notCollected(settlement)) : EXPIRED;
    return { changes: { ...landing, status: 'failed', failure }, event: 'payment.failed' };
  }
  const changes: SubjectChanges = {
    ...landing,
    status: 'settled',
    settled_at: clock.date(),
    ...(row.call && { call: { ...row.call, outcome: ending?.outcome ?? 'paid_no_content' } }),
    ...(payee && { payee }),
    ...(row.ceiling !== null && { legs: { list: [{ to: row.payee, amount: String(paid) }] } }),
    ...(entryIndex !== undefined && { entry_index: entryIndex, entry_signature: landing.signature }),
  };
  return { changes, event: 'payment.settled' };
}

/** Turns reservations of one wallet into spending, in order. The caller has locked them, and found them reserved. */
export async function bookSettlements<Row extends Subject>(
  services: Services,
  tx: Transaction,
  { wallet, policy }: Omit<Locked, 'spend'>,
  settled: Array<Settled<Row> & { ending?: CallEnding }>,
): Promise<{ wallet: WalletRow; rows: Row[] }> {
  const hasNotary = services.networks.notaryOf(wallet) !== undefined;
  const alerting = await lockAlerting(
    tx,
    wallet,
    settled.map(({ spend }) => spend),
  );
  const draft = draftOf<Row>(wallet);
  for (const { spend: row, settlement, ending } of settled) {
    if (row.state !== 'reserved')
      throw new OutOfStep(`${row.id} is ${row.state}, and its rail has settled it`);
    const { paid, at, record, isFinal, updateWallet } = settlement;
    const before = draft.wallet;
    const spend: Partial<SpendRow> = {
      ...(paid > 0n ? { state: 'charged', amount: paid, is_unfinalized: !isFinal } : { state: 'refunded' }),
      charged_at: BigInt(at),
      // An escrow becomes its record when it ends.
      record_address: isEscrow(row) ? null : (record?.address ?? null),
      is_unproven: !hasNotary,
    };
    const { consequences, after } = stage(draft, { row, spend, ...endingOf(row, settlement, ending) });
    if (!isEscrow(after) && after.call?.outcome === 'paid_no_content')
      consequences.push({ type: 'payment.undelivered', data: presentPayment(services, after) });
    const followed = updateWallet?.(tx, draft.wallet) ?? draft.wallet;
    const counted = { ...followed, ...countSpend(followed, settlement, policy, hasNotary) };
    const { events, thresholds_announced } = announceThresholds(counted, policy, at);
    draft.wallet = { ...counted, thresholds_announced };
    consequences.push(
      ...events,
      ...(await monthlyAlerts(tx, counted, policy, at)),
      ...lowBalanceEvents(before, draft.wallet),
    );
    await settlement.store?.(tx);
  }
  const written = await writeDraft(services, tx, draft);
  const last = settled.at(-1);
  if (last) {
    const source = { orgId: wallet.org_id, wallet: null, subjectId: subjectIdOf(last.spend) };
    emit(services, tx, source, ...(await sharedAlerts(tx, alerting, last.settlement.at)));
  }
  await startRefillIfLow(services, tx, written.wallet);
  return written;
}

/** Books how a spend has ended, unless that is booked already. Returns it as it then is. */
export function bookOutcome<Row extends Subject>(
  services: Services,
  id: string,
  read: Read<Row>,
  outcome: Outcome,
): Promise<Row> {
  if (outcome.status === 'reported') return read(services.db, id);
  return services.db.transaction(async (tx) => {
    const locked = await lockSpend(tx, id, read);
    const { spend } = locked;
    if (spend.state !== 'reserved') return spend;
    if (outcome.status === 'refused') return failSpend(services, tx, locked, outcome.failure);
    return (await bookSettlements(services, tx, locked, [{ spend, settlement: outcome }])).rows[0] ?? spend;
  });
}

export function announceSigned(services: Services, tx: Transaction, payments: PaymentRow[]): void {
  announce(
    services,
    tx,
    payments.map((row) => ({ row, event: 'payment.pending' })),
  );
}

/** What a rail gets with a reserved spend. */
export function sendingOf<Row extends Subject>(
  services: Services,
  row: Row,
  read: Read<Row>,
  signal: AbortSignal,
): Sending {
  const { id } = row;
  return {
    signal,
    refuse: async (tx, failure) => failSpend(services, tx, await lockSpend(tx, id, read), failure),
    async lastLook(tx, signature) {
      // The share of the lock makes a cancellation come wholly before or after.
      const { state, frozen } = await tx.one<Pick<SpendRow, 'state'> & Pick<WalletRow, 'frozen'>>(sql`
        select state, (select frozen from wallets where id = wallet_id) as frozen from spends where id = ${id} for share`);
      if (state !== 'reserved') return 'Stopped';
      if (frozen) return 'Frozen';
      if (isEscrow(row)) return undefined;
      // Only the first is news. Another can follow, as under a moved sequence.
      const columns = await tx.first<PaymentColumns>(sql`
        update payments set signature = ${signature} where id = ${id} and signature is null and status = 'pending' returning *`);
      if (columns) announceSigned(services, tx, [{ ...row, ...columns }]);
      return undefined;
    },
  };
}

/** Pays a reserved spend on a rail on which Purser submits. */
export async function settleSpend<Row extends Subject>(
  services: Services,
  row: Row,
  read: Read<Row>,
  rail: DirectRail<Row>,
  signal: AbortSignal,
): Promise<Row> {
  return bookOutcome(services, row.id, read, await rail.submit(row, sendingOf(services, row, read, signal)));
}
