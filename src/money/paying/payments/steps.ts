// The steps of a payment's workflow.

import type { Decision, Verdict } from '../../../contracts/workflows/approval.js';
import type { PaymentOutcome } from '../../../contracts/workflows/payment.js';
import { readPayment } from '../../../store/spends.js';
import type { Services } from '../../services.js';
import { checkSpend } from '../spends/admit.js';
import { decide } from '../spends/decide.js';
import { outcomeOf } from '../spends/present.js';
import { settleSpend } from '../spends/settle.js';
import { railOf } from '../spends/subjects.js';
import { stopChildren } from './parents.js';

async function tellChildren(services: Services, paymentId: string, verdict: Verdict): Promise<Verdict> {
  if (verdict.status === 'blocked' || verdict.status === 'failed') await stopChildren(services, paymentId);
  return verdict;
}

export async function checkPayment(services: Services, id: string): Promise<Verdict> {
  return tellChildren(services, id, await checkSpend(services, id, readPayment));
}

export async function decidePayment(services: Services, id: string, decision: Decision): Promise<Verdict> {
  return tellChildren(services, id, await decide(services, id, readPayment, decision));
}

/** Pays a reserved direct payment. */
export async function settlePayment(
  services: Services,
  id: string,
  signal: AbortSignal,
): Promise<PaymentOutcome> {
  const payment = await readPayment(services.db, id);
  if (payment.state !== 'reserved') return outcomeOf(payment);
  const rail = railOf(services.networks.get(payment.network).paymentRails, payment);
  return outcomeOf(await settleSpend(services, payment, readPayment, rail, signal));
}
