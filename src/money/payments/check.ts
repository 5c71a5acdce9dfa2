import type { Failure } from '../../contracts/schemas/fields.js';
import type { Decision, Verdict } from '../../contracts/workflows/approval.js';
import type { PaymentOutcome } from '../../contracts/workflows/payment.js';
import type { Queryable } from '../../platform/db/database.js';
import { recordRefusal } from '../ledger/violation.js';
import type { Services } from '../services.js';
import { admit, decide } from '../spending/admit.js';
import { followVerdict } from '../spending/follow-verdict.js';
import { mayHaveRecord, readSpend, type SpendRow } from '../spending/store.js';
import { readPayee } from '../wallets/payee.js';
import { parentFailure, stopChildren, stopPayment } from './stop.js';
import { type PaymentRow, readPayment } from './store.js';
import { failPayment, outcomeOf, transition } from './transitions.js';

/** Long enough for a parent that is settling; for one that waits longer, the workflow sleeps and asks again. */
const PARENT_WAIT_MS = 2000;

/** Answers false while the parent has no record and may still get one. If it never can, or was stopped, the child fails. */
export async function isParentDone(
  services: Services,
  paymentId: string,
  parentId: string,
): Promise<boolean> {
  const isDone = (parent: SpendRow): boolean => parent.record_address !== null || !mayHaveRecord(parent);
  const read = (): Promise<SpendRow> => readSpend(services.db, parentId);
  const parent = await services.changes.waitFor(parentId, { read, until: isDone, timeoutMs: PARENT_WAIT_MS });
  const child = await readSpend(services.db, paymentId);
  const failure = parentFailure(parent, child);
  if (failure) await stopPayment(services, paymentId, failure, ['new']);
  return isDone(parent) || failure !== undefined || child.state !== 'new';
}

/** Why USDC must not be sent to this address, as the payment's failure. */
export async function payeeFailure(services: Services, to: string): Promise<Failure | undefined> {
  const { problem } = await readPayee(services, to);
  return problem ? { code: 'invalid_payee', message: `to: ${problem}` } : undefined;
}

async function tellChildren(services: Services, paymentId: string, verdict: Verdict): Promise<Verdict> {
  if (verdict.status === 'blocked' || verdict.status === 'failed') await stopChildren(services, paymentId);
  return verdict;
}

export async function checkPayment(services: Services, paymentId: string, to: string): Promise<Verdict> {
  const failure = await payeeFailure(services, to);
  // Once reserved, a transaction may be on its way, and only the chain can fail the payment.
  if (failure) await failPayment(services, paymentId, failure, 'new');
  return tellChildren(
    services,
    paymentId,
    await admit(services, paymentId, followVerdict(services, transition)),
  );
}

export async function decidePayment(
  services: Services,
  paymentId: string,
  decision: Decision,
): Promise<Verdict> {
  return tellChildren(
    services,
    paymentId,
    await decide(services, paymentId, decision, followVerdict(services, transition)),
  );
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
