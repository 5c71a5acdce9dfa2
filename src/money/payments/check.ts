import type { Decision, Verdict } from '../../contracts/workflows/approval.js';
import type { PaymentOutcome } from '../../contracts/workflows/payment.js';
import type { Queryable } from '../../platform/db/database.js';
import { recordRefusal } from '../ledger/violation.js';
import type { Services } from '../services.js';
import { admit, decide } from '../spending/admit.js';
import { followVerdict } from '../spending/follow-verdict.js';
import { mayHaveRecord, readSpend, type SpendRow } from '../spending/store.js';
import { type PaymentRow, readPayment } from './store.js';
import { failPayment, outcomeOf, transition } from './transitions.js';

/** Long enough for a parent that is settling; for one that waits longer, the workflow sleeps and asks again. */
const PARENT_WAIT_MS = 2000;

/** Answers false while the parent has no record and may still get one. If it never can, the child fails. */
export async function isParentDone(
  services: Services,
  paymentId: string,
  parentId: string,
): Promise<boolean> {
  const isDone = (parent: SpendRow): boolean => parent.record_address !== null || !mayHaveRecord(parent);
  const read = (): Promise<SpendRow> => readSpend(services.db, parentId);
  const parent = await services.changes.waitFor(parentId, { read, until: isDone, timeoutMs: PARENT_WAIT_MS });
  if (!mayHaveRecord(parent)) {
    const message = 'parent_id: names a payment that ended without a record on the chain';
    await failPayment(services, paymentId, { code: 'parent_failed', message }, 'new');
  }
  return isDone(parent);
}

export async function checkPayment(services: Services, paymentId: string, to: string): Promise<Verdict> {
  const { problem } = await services.network.readPayee(to);
  // Once reserved, a transaction may be on its way, and only the chain can fail the payment.
  if (problem)
    await failPayment(services, paymentId, { code: 'invalid_payee', message: `to: ${problem}` }, 'new');
  return admit(services, paymentId, followVerdict(services, transition));
}

export function decidePayment(services: Services, paymentId: string, decision: Decision): Promise<Verdict> {
  return decide(services, paymentId, decision, followVerdict(services, transition));
}

export async function recordViolation(
  services: Services,
  paymentId: string,
  signal: AbortSignal,
): Promise<PaymentOutcome> {
  const read = (db: Queryable): Promise<PaymentRow> => readPayment(db, paymentId);
  await recordRefusal(services, { read, signal }, (tx, spend, change) =>
    transition(services, tx, spend, change),
  );
  return outcomeOf(await read(services.db));
}
