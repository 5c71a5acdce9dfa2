import type { Decision, Verdict } from '../../contracts/workflows/approval.js';
import type { Services } from '../services.js';
import { admit, decide } from '../spending/admit.js';
import { followVerdict } from '../spending/follow-verdict.js';
import { isWritten, mayHaveRecord, readSpend, type SpendRow } from '../spending/store.js';
import { payeeFailure, readPayee } from '../wallets/payee.js';
import { parentFailure, stopChildren, stopPayment } from './stop.js';
import { failPayment, transition } from './transitions.js';

/** Long enough for a parent that is settling; for one that waits longer, the workflow sleeps and asks again. */
const PARENT_WAIT_MS = 2000;

/** Answers false while the parent has no record and may still get one. If it never can, or was stopped, the child fails. */
export async function isParentDone(
  services: Services,
  paymentId: string,
  parentId: string,
): Promise<boolean> {
  const isDone = (parent: SpendRow): boolean => isWritten(parent) || !mayHaveRecord(parent);
  const read = (): Promise<SpendRow> => readSpend(services.db, parentId);
  const parent = await services.changes.waitFor(parentId, { read, until: isDone, timeoutMs: PARENT_WAIT_MS });
  const child = await readSpend(services.db, paymentId);
  const failure = parentFailure(parent, child);
  if (failure) await stopPayment(services, paymentId, failure, ['new']);
  return isDone(parent) || failure !== undefined || child.state !== 'new';
}

async function tellChildren(services: Services, paymentId: string, verdict: Verdict): Promise<Verdict> {
  if (verdict.status === 'blocked' || verdict.status === 'failed') await stopChildren(services, paymentId);
  return verdict;
}

export async function checkPayment(services: Services, paymentId: string, to: string): Promise<Verdict> {
  const payee = await readPayee(services, to);
  const failure = payeeFailure(payee);
  // Once reserved, a transaction may be on its way, and only the chain can fail the payment.
  if (failure) await failPayment(services, paymentId, failure, 'new');
  return tellChildren(
    services,
    paymentId,
    await admit(services, paymentId, followVerdict(services, transition), !payee.canReceive),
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
