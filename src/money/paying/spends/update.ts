// The one way in which a spend changes. Its reservation, its session, its entry and its event all follow from the
// change, in the same transaction. Changes of one locked wallet are staged in memory, and written together.

import type { Failure } from '../../../contracts/schemas/fields.js';
import { emit, type NewEvent } from '../../../events/log/emit.js';
import { type Sql, sql, type Transaction, updateEach } from '../../../platform/db/database.js';
import type { EscrowColumns, EscrowRow, Locked, PaymentColumns, SpendRow } from '../../../store/spends.js';
import { saveChanged, type WalletRow } from '../../../store/wallets.js';
import { post, reserve } from '../../books/books.js';
import { afterPosting, afterReserving } from '../../books/in-memory.js';
import { dropClaims } from '../../policy/fee-budget.js';
import { bookSession } from '../../policy/sessions/store.js';
import type { Services } from '../../services.js';
import { presentEscrow, presentPayment, presentToReceiver } from './present.js';
import { isEscrow, reservationOf, type Subject, subjectIdOf } from './subjects.js';

type SpendEvent = Extract<NewEvent['type'], `payment.${string}` | `escrow.${string}` | 'approval.requested'>;
export type SubjectChanges = Partial<Omit<PaymentColumns, 'status'> & Omit<EscrowColumns, 'status'>> & {
  status?: Subject['status'];
};

export interface Update<Row extends Subject> {
  /** As it is under its lock. */
  row: Row;
  spend?: Partial<SpendRow>;
  /** Of the payment's or the escrow's own columns. */
  changes?: SubjectChanges;
  event?: SpendEvent;
  /** Events that follow from its own. */
  consequences?: NewEvent[];
}

type Staged<Row extends Subject> = Update<Row> & { after: Row; consequences: NewEvent[] };

export interface Draft<Row extends Subject> {
  readonly locked: WalletRow;
  /** As what is staged has left it. Changes of its columns are written too. */
  wallet: WalletRow;
  readonly staged: Array<Staged<Row>>;
}

export function draftOf<Row extends Subject>(wallet: WalletRow): Draft<Row> {
  return { locked: wallet, wallet, staged: [] };
}

function isReserving({ state }: SpendRow): boolean {
  return state === 'reserved' || state === 'awaiting_approval';
}

const reservedBy = (spend: SpendRow): bigint => (isReserving(spend) ? spend.amount : 0n);
const chargedBy = ({ state, amount }: SpendRow): bigint => (state === 'charged' ? amount : 0n);

/** A draft takes one update for each spend. */
export function stage<Row extends Subject>(draft: Draft<Row>, update: Update<Row>): Staged<Row> {
  const { row, spend } = update;
  let { changes } = update;
  const isUnpaid = changes?.status === 'failed' || changes?.status === 'blocked';
  if (isUnpaid && !isEscrow(row) && row.call)
    changes = { call: { ...row.call, outcome: 'unpaid' }, ...changes };
  const after = { ...row, ...spend, ...changes };
  if (isReserving(row)) draft.wallet = afterReserving(draft.wallet, reservationOf(row), -1);
  if (isReserving(after)) draft.wallet = afterReserving(draft.wallet, reservationOf(after));
  else if (isReserving(row))
    draft.wallet = afterPosting(draft.wallet, { ...reservationOf(row), amount: chargedBy(after) });
  const staged = { consequences: [], ...update, changes, after };
  draft.staged.push(staged);
  return staged;
}

function writeBooks(tx: Transaction, staged: Array<Staged<Subject>>): void {
  const moved = staged.filter(
    ({ row, after }) => reservedBy(row) !== reservedBy(after) || row.pocket !== after.pocket,
  );
  const ended = moved.filter(({ row }) => isReserving(row));
  post(
    tx,
    ended.map(({ after }) => ({ id: after.id, amount: chargedBy(after) })),
  );
  reserve(
    tx,
    moved.filter(({ after }) => isReserving(after)).map(({ after }) => reservationOf(after)),
  );
}

function writeRows(tx: Transaction, staged: Array<Staged<Subject>>): void {
  function write(table: string, rows: Array<{ id: string; changes: object | undefined }>, also?: Sql): void {
    const changed = rows.flatMap(({ id, changes }) => (changes ? { id, changes } : []));
    if (changed.length > 0) tx.write(updateEach(table, changed, also));
  }
  const spends = (list: typeof staged): Parameters<typeof write>[1] =>
    list.map(({ row, spend }) => ({ id: row.id, changes: spend }));
  const isNewlyBlocked = ({ spend }: Staged<Subject>): boolean =>
    spend?.state === 'blocked' && !spend.blocked_at;
  write(
    'spends',
    spends(staged.filter(isNewlyBlocked)),
    sql`, changed_at = now(), blocked_at = clock_timestamp()`,
  );
  write('spends', spends(staged.filter((one) => !isNewlyBlocked(one))), sql`, changed_at = now()`);
  const table = staged.some(({ row }) => isEscrow(row)) ? 'escrows' : 'payments';
  write(
    table,
    staged.map(({ row, changes }) => ({ id: row.id, changes })),
  );
}

/** A session's end is announced behind the last of its spends. */
async function writeSessions(tx: Transaction, staged: Array<Staged<Subject>>): Promise<void> {
  for (const id of new Set(staged.map(({ row }) => row.session_id))) {
    const own = staged.filter(({ row }) => row.session_id === id);
    const changeIn = (amountOf: typeof reservedBy): bigint =>
      own.reduce((sum, { row, after }) => sum + amountOf(after) - amountOf(row), 0n);
    const [reserved, spent] = [changeIn(reservedBy), changeIn(chargedBy)];
    if (id && (reserved !== 0n || spent !== 0n))
      own.at(-1)?.consequences.push(...(await bookSession(tx, id, { reserved, spent })));
  }
}

function announceToReceiver(services: Services, tx: Transaction, row: EscrowRow, event: SpendEvent): void {
  const type = event === 'escrow.evidence_added' || event === 'escrow.expiring' ? event : 'escrow.incoming';
  const wallet = { id: row.to_wallet_id, agent_id: row.to_agent_id };
  emit(
    services,
    tx,
    { orgId: row.org_id, wallet, subjectId: row.id },
    { type, data: presentToReceiver(row) },
  );
}

/** Emits the events of spends of one wallet, in order. An escrow comes alone, and its receiver is told too. */
export function announce(
  services: Services,
  tx: Transaction,
  news: Array<Pick<Update<Subject>, 'row' | 'event' | 'consequences'>>,
): void {
  const first = news[0]?.row;
  if (!first) return;
  const events = news.flatMap(({ row, event, consequences = [] }) => {
    if (!event) return [];
    const own = {
      type: event,
      data: isEscrow(row) ? presentEscrow(row) : presentPayment(services, row),
    } as NewEvent;
    return [own, ...consequences].map((one) => ({ ...one, subjectId: subjectIdOf(row) }));
  });
  const wallet = { id: first.wallet_id, agent_id: first.agent_id };
  const emitters = [
    () => emit(services, tx, { orgId: first.org_id, wallet, subjectId: first.id }, ...events),
  ];
  const event = news[0]?.event;
  if (isEscrow(first) && event?.startsWith('escrow.')) {
    emitters.push(() => announceToReceiver(services, tx, first, event));
    // Each locks its agent's counter, and an escrow may go the other way at the same time.
    if (first.to_wallet_id < first.wallet_id) emitters.reverse();
  }
  for (const emitter of emitters) emitter();
}

function concernsNotary({ row, after }: Staged<Subject>): boolean {
  if (after.is_unproven || after.is_unfinalized) return false;
  return row.state !== after.state || row.record_address !== after.record_address || row.is_unfinalized;
}

export async function writeDraft<Row extends Subject>(
  services: Services,
  tx: Transaction,
  draft: Draft<Row>,
): Promise<{ wallet: WalletRow; rows: Row[] }> {
  const { staged } = draft;
  const rows = staged.map(({ after }) => after);
  let wallet = saveChanged(tx, draft.locked, draft.wallet);
  writeBooks(tx, staged);
  writeRows(tx, staged);
  const ended = rows.filter(({ status }) => status !== 'pending');
  // A violation that waits for its record still has that to pay for.
  dropClaims(
    tx,
    ended.filter((row) => !isReserving(row)).map(({ id }) => id),
  );
  await writeSessions(tx, staged);
  const forNotary = staged.filter(concernsNotary).map(({ after }) => after);
  wallet = (await services.networks.notaryOf(wallet)?.followSpends(tx, wallet, forNotary)) ?? wallet;
  announce(
    services,
    tx,
    staged.map(({ after, event, consequences }) => ({ row: after, event, consequences })),
  );
  for (const key of new Set(
    ended.flatMap((row) => [subjectIdOf(row), (!isEscrow(row) && row.batch_id) || row.id]),
  ))
    services.changes.publish(tx, key);
  return { wallet, rows };
}

/** One update by itself. */
export async function updateSpend<Row extends Subject>(
  services: Services,
  tx: Transaction,
  wallet: WalletRow,
  update: Update<Row>,
): Promise<Row> {
  const draft = draftOf<Row>(wallet);
  const { after } = stage(draft, update);
  await writeDraft(services, tx, draft);
  return after;
}

/** For an unfinished spend of which nothing has reached a network, and nothing can. */
export function failing<Row extends Subject>(row: Row, failure: Failure): Update<Row> {
  const { approval } = row;
  const undecided = approval?.status === 'pending' && {
    approval: { ...approval, status: 'cancelled' as const },
  };
  return {
    row,
    spend: { state: 'released', ...undecided },
    changes: { status: 'failed', failure, signature: null },
    event: 'payment.failed',
  };
}

export function failSpend<Row extends Subject>(
  services: Services,
  tx: Transaction,
  { spend, wallet }: Locked<Row>,
  failure: Failure,
): Promise<Row> {
  return updateSpend(services, tx, wallet, failing(spend, failure));
}
