// The policy check, for one spend or for a batch of them. Under the wallet's lock each meets the wallet and its session
// as those before it have left them, and is refused or reserved.

import type { Failure } from '../../../contracts/schemas/fields.js';
import type { Verdict } from '../../../contracts/workflows/approval.js';
import { type Payee, payeeFailure } from '../../../networks/network.js';
import { OBJECTIONS, type Rail } from '../../../networks/rail.js';
import { clock } from '../../../platform/clock.js';
import { sql, type Transaction } from '../../../platform/db/database.js';
import { rulesOfWallet } from '../../../store/policies.js';
import type { Locked } from '../../../store/spends.js';
import { lockWallet } from '../../../store/wallets.js';
import { claimUnder, type FeeLimits } from '../../policy/fee-budget.js';
import { tooManyRefusals } from '../../policy/obstacles.js';
import { firstViolation, needsApproval, type Situation } from '../../policy/rules.js';
import { readSession, type SessionRow } from '../../policy/sessions/store.js';
import { budgetOwners, lockBudgets, sharedLimits } from '../../policy/shared-budgets.js';
import type { Services } from '../../services.js';
import { type CurrentBooks, withCurrentBooks } from './current-books.js';
import { feeClaimOf, onRail, readConditions, situate, verdictOf } from './judge.js';
import { isEscrow, paymentWorkflow, type Read, type Subject } from './subjects.js';
import { type Draft, draftOf, failing, stage, type Update, writeDraft } from './update.js';
import { blocking, takeSequence } from './violations.js';

/** What the networks say of the spends' payees, by `payeeKey`. */
export type Payees = Map<string, Payee>;

function payeeKey(row: Subject): string {
  return isEscrow(row) ? '' : `${row.network} ${row.payee}`;
}

/** Claims what each spend adds to the cost. Those that one transaction pays share a claim, as do a new payee's. */
function feeClaims(
  tx: Transaction,
  limits: FeeLimits,
  payees: Payees,
): (row: Subject, rail: Rail) => Promise<Failure | undefined> {
  const provided = new Set<string>();
  let shared: Promise<Failure | undefined> | undefined;
  return async (row, rail) => {
    const to = payeeKey(row);
    const createsAccount = payees.get(to)?.canReceive === false && !provided.has(to);
    const claim = (): Promise<Failure | undefined> =>
      claimUnder(tx, limits, feeClaimOf(row, rail, createsAccount));
    if (rail.isBatched && !createsAccount) {
      shared ??= claim();
      return shared;
    }
    const failure = await claim();
    if (!failure) provided.add(to);
    return failure;
  };
}

/** One that waits for a person picks its rail once it is approved, and keeps only its place until then. */
function reserving<Row extends Subject>(
  draft: Draft<Row>,
  { spend: row, policy }: Locked<Row>,
  rail: Rail,
): Update<Row> {
  if (!needsApproval({ spend: row, policy })) return { row, spend: onRail(draft, row, rail) };
  const expires_at = new Date(clock.now() + policy.approval_timeout_seconds * 1000).toISOString();
  const approval = { status: 'pending', expires_at, reason: null, decided_by: null } as const;
  const sequence = rail.sequenced === 'at_check' ? takeSequence(draft, row) : null;
  return {
    row,
    spend: { state: 'awaiting_approval', approval, sequence },
    changes: { status: 'awaiting_approval' },
    event: 'approval.requested',
  };
}

/** A batch keeps the payments that have ended or that its ledger pays. Any other gets a workflow of its own. */
function leavingBatch<Row extends Subject>(
  { workflows }: Services,
  tx: Transaction,
  update: Update<Row>,
  rail: Rail,
): Update<Row> {
  const { row, spend, changes } = update;
  const stays =
    changes?.status === 'failed' ||
    changes?.status === 'blocked' ||
    (spend?.state === 'reserved' && rail.isBatched);
  if (isEscrow(row) || !row.is_carried || stays) return update;
  workflows.start(tx, paymentWorkflow(row));
  return { ...update, changes: { ...changes, is_carried: false } };
}

async function judgeAll<Row extends Subject>(
  services: Services,
  tx: Transaction,
  asked: [Row, ...Row[]],
  payees: Payees,
  books: CurrentBooks,
): Promise<Row[]> {
  const [{ id: firstId, wallet_id }] = asked;
  const [open, wallet, policy, conditions, owners] = await Promise.all([
    tx.rows<{ id: string }>(
      sql`select id from spends where id = any(${asked.map(({ id }) => id)}) and state = 'new' order by id for no key update`,
    ),
    lockWallet(tx, wallet_id),
    rulesOfWallet(tx, wallet_id),
    readConditions(tx, firstId),
    budgetOwners(tx, asked[0]),
  ]);
  if (open.length === 0) return [];
  const openIds = new Set(open.map(({ id }) => id));
  const stopped = books.outOfSync(wallet) ?? (conditions.objection && OBJECTIONS[conditions.objection]);
  const refusals = await tooManyRefusals(tx, wallet, policy);
  lockBudgets(tx, owners);
  const shared = await sharedLimits(tx, owners, wallet, books.now);
  const claim = feeClaims(tx, conditions, payees);
  const sessions = new Map<string | null, SessionRow>();
  for (const id of new Set(asked.map(({ session_id }) => session_id)))
    if (id) sessions.set(id, await readSession(tx, id));
  const draft = draftOf<Row>(wallet);

  async function verdictOn(locked: Locked<Row>, rail: Rail, situation: Situation): Promise<Update<Row>> {
    const { spend: row } = locked;
    const payee = payees.get(payeeKey(row));
    const early = (payee && payeeFailure(payee)) ?? stopped;
    if (early) return failing(row, early);
    const violation = firstViolation(situation);
    if (violation) return blocking(services, tx, draft, row, violation);
    const late = books.shortage(locked.wallet, row) ?? refusals ?? (await claim(row, rail));
    if (late) return failing(row, late);
    if (situation.session) situation.session.reserved += row.amount;
    return reserving(draft, locked, rail);
  }

  for (const row of asked.filter(({ id }) => openIds.has(id))) {
    const locked = { spend: row, wallet: draft.wallet, policy };
    const session = sessions.get(row.session_id) ?? null;
    const { rail, situation } = await situate(services, tx, locked, {
      shared,
      session,
      chainTime: books.now,
    });
    stage(draft, leavingBatch(services, tx, await verdictOn(locked, rail, situation), rail));
  }
  return (await writeDraft(services, tx, draft)).rows;
}

/** The spends are of one wallet and one request. Returns those that this call has judged, as they then are. */
export async function admit<Row extends Subject>(services: Services, spends: Row[]): Promise<Row[]> {
  const [first, ...others] = spends.filter(({ state }) => state === 'new');
  if (!first) return [];
  const distinct = new Map(
    spends.flatMap((row: Subject) =>
      isEscrow(row) || row.state !== 'new' ? [] : [[payeeKey(row), row] as const],
    ),
  );
  const payees: Payees = new Map(
    await Promise.all(
      [...distinct].map(
        async ([key, row]) => [key, await services.networks.get(row.network).readPayee(row.payee)] as const,
      ),
    ),
  );
  return withCurrentBooks(services, first, (tx, books) =>
    judgeAll(services, tx, [first, ...others], payees, books),
  );
}

export async function checkSpend<Row extends Subject>(
  services: Services,
  id: string,
  read: Read<Row>,
): Promise<Verdict> {
  const asked = await read(services.db, id);
  if (asked.state !== 'new') return verdictOf(asked);
  const [judged] = await admit(services, [asked]);
  return verdictOf(judged ?? (await read(services.db, id)));
}
