import pLimit from 'p-limit';
import type { Failure } from '../../contracts/schemas/fields.js';
import type { Violation } from '../../contracts/schemas/spend.js';
import type { BatchTally } from '../../contracts/workflows/payment.js';
import type { Payee } from '../../networks/network.js';
import { sql, type Transaction } from '../../platform/db/database.js';
import { claimUnder, EXPECTED, type FeeLimits } from '../fees/budget.js';
import { workflowOf } from '../payments/create.js';
import { type PaymentRow, SELECT_PAYMENTS } from '../payments/store.js';
import { transition } from '../payments/transitions.js';
import type { Services } from '../services.js';
import { readSession, type SessionRow } from '../sessions/store.js';
import { type Admission, withCurrentBooks } from '../spending/admission.js';
import { followVerdict } from '../spending/follow-verdict.js';
import { readConditions, tooManyRefusals } from '../spending/obstacles.js';
import { firstViolation, needsApproval } from '../spending/rules.js';
import { lockOrgBudget, sourceOf } from '../spending/situation.js';
import { lockSpend, type SpendUnderPolicy } from '../spending/store.js';
import { block, feeClaimOf, reserve, wayOf } from '../spending/ways.js';
import { payeeFailure, readPayee } from '../wallets/payee.js';
import { saveChanged, type WalletRow } from '../wallets/store.js';
import { tallyOf } from './store.js';
import { type BatchVerdict, saveVerdicts } from './verdicts.js';

interface Asked {
  first: PaymentRow;
  rows: PaymentRow[];
  payees: Map<string, Payee>;
}

/** Books a payment's verdict as a single one's is, and leaves the rest to a workflow of its own. */
async function handOver(
  services: Services,
  tx: Transaction,
  locked: SpendUnderPolicy & { spend: PaymentRow },
  violation: Violation | null,
): Promise<WalletRow> {
  tx.write(sql`update payments set is_carried = false where id = ${locked.spend.id}`);
  const changed = violation
    ? await block(services, tx, locked, violation)
    : await reserve(services, tx, locked, false);
  await followVerdict(services, transition)(tx, changed);
  services.workflows.start(tx, workflowOf(locked.spend));
  return changed.wallet;
}

/** Claims what each payment adds to the batch's cost: a record, or the first account of a payee. */
function feeClaims(
  tx: Transaction,
  limits: FeeLimits,
  payees: Asked['payees'],
): (locked: SpendUnderPolicy & { spend: PaymentRow }) => Promise<Failure | undefined> {
  const provided = new Set<string>();
  let ofBatch: Promise<Failure | undefined> | undefined;
  return async (locked) => {
    const { spend, wallet } = locked;
    const way = wayOf(locked, false);
    const createsAccount = !payees.get(spend.payee)?.canReceive && !provided.has(spend.payee);
    if (way === 'batch' && !createsAccount) {
      ofBatch ??= claimUnder(tx, limits, {
        orgId: wallet.org_id,
        subject: wallet.id,
        lamports: EXPECTED.signature,
      });
      return ofBatch;
    }
    const failure = await claimUnder(tx, limits, feeClaimOf(spend, way, createsAccount));
    if (!failure) provided.add(spend.payee);
    return failure;
  };
}

/** Takes the payments in order, each meeting the wallet and its session as those before it have left them. */
async function judge(
  services: Services,
  tx: Transaction,
  { first, rows, payees }: Asked,
  admission: Admission,
): Promise<void> {
  const [open, { wallet: before, policy }, conditions] = await Promise.all([
    tx.rows<{ id: string }>(sql`
      select id from spends where id = any(${rows.map(({ id }) => id)}) and state = 'new' order by id for no key update`),
    lockSpend(tx, first.id),
    readConditions(tx, first.id),
  ]);
  if (open.length === 0) return;
  const openIds = new Set(open.map(({ id }) => id));
  const stopped = admission.stoppage(before, conditions);
  const refusals = await tooManyRefusals(tx, before, policy);
  const claim = feeClaims(tx, conditions, payees);
  const sessions = new Map<string | null, SessionRow>();
  for (const id of new Set(rows.map(({ session_id }) => session_id)))
    if (id) sessions.set(id, await readSession(tx, id));

  const { chainTime } = admission;
  const org = await lockOrgBudget(tx, before, conditions.org_budget, chainTime);
  const verdicts: BatchVerdict[] = [];
  const now = new Date();
  let wallet = before;
  for (const row of rows.filter(({ id }) => openIds.has(id))) {
    const locked = { wallet, spend: row, policy };
    const session = sessions.get(row.session_id) ?? null;
    const payee = payees.get(row.payee);
    let failure = (payee && payeeFailure(payee)) ?? stopped;
    const spend = { ...row, payees: [row.payee], source: sourceOf(wayOf(locked, false)) };
    const violation = failure ? null : firstViolation({ ...locked, spend, org, session, chainTime, now });
    if (!failure && !violation)
      failure = admission.shortage(wallet, row) ?? refusals ?? (await claim(locked));
    if (session && !failure && !violation) session.reserved += row.amount;

    const staysInBatch = violation
      ? wallet.ledger === 'compact'
      : wayOf(locked, false) === 'batch' && !needsApproval(locked);
    if (failure) verdicts.push({ row, failure });
    else if (!staysInBatch) wallet = await handOver(services, tx, locked, violation);
    else if (violation) verdicts.push({ row, violation });
    else {
      verdicts.push({ row });
      wallet = {
        ...wallet,
        reserved: wallet.reserved + row.amount,
        reserved_calls: wallet.reserved_calls + 1,
      };
    }
  }
  await saveVerdicts(services, tx, saveChanged(tx, before, wallet), verdicts);
}

async function admitNow(services: Services, batchId: string): Promise<BatchTally> {
  const rows = await services.db.rows<PaymentRow>(sql`
    ${SELECT_PAYMENTS} where p.batch_id = ${batchId} and p.is_carried and s.state = 'new' order by p.id`);
  const [first] = rows;
  if (first) {
    const addresses = [...new Set(rows.map(({ payee }) => payee))];
    const payees = new Map(
      await Promise.all(addresses.map(async (to) => [to, await readPayee(services, to)] as const)),
    );
    await withCurrentBooks(services, first, (tx, admission) =>
      judge(services, tx, { first, rows, payees }, admission),
    );
  }
  return tallyOf(services.db, batchId, 'carried');
}

/** A batch that is being judged is in memory whole, and holds a connection while it waits for its wallet. */
const inTurn = pLimit(4);

/** Gives every payment that the batch carries its verdict, all under one lock of the wallet. */
export function admitBatch(services: Services, batchId: string): Promise<BatchTally> {
  return inTurn(admitNow, services, batchId);
}
