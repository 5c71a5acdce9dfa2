import type { Decision, Verdict } from '../src/contracts/workflows/approval.js';
import type { FirstSent } from '../src/contracts/workflows/delivery.js';
import type { BatchTally, PaymentBatchInput, PaymentOutcome } from '../src/contracts/workflows/payment.js';
import type { Waiting } from '../src/contracts/workflows/temporal.js';
import { admitBatch, settleBatch } from '../src/money/paying/batches/steps.js';
import { isParentDone } from '../src/money/paying/payments/parents.js';
import { checkPayment, decidePayment, settlePayment } from '../src/money/paying/payments/steps.js';
import { outcomeOf } from '../src/money/paying/spends/present.js';
import { recordViolation } from '../src/money/paying/spends/violations.js';
import type { Services } from '../src/money/services.js';
import { endStartTurn } from '../src/platform/temporal/start-queue.js';
import { readPayment } from '../src/store/spends.js';
import { patiently } from './patience.js';
import { callingWorkflow, endingTurn } from './turn.js';
import type { WebhookActivities } from './webhooks.js';

export interface PaymentActivities {
  isParentDone(input: { paymentId: string; parentId: string }): Promise<boolean>;
  checkPolicy(input: { paymentId: string; to: string }): Promise<Verdict>;
  /** The check, the settlement and the delivery together. Returns nothing unless the check allows the payment. */
  payAtOnce(input: {
    paymentId: string;
    to: string;
  }): Promise<{ outcome: PaymentOutcome; labels: FirstSent } | undefined | Waiting>;
  applyDecision(input: { paymentId: string; decision: Decision }): Promise<Verdict>;
  settlePayment(input: { paymentId: string }): Promise<PaymentOutcome | Waiting>;
  recordViolation(input: { paymentId: string }): Promise<PaymentOutcome | Waiting>;
  admitBatch(input: PaymentBatchInput): Promise<BatchTally>;
  settleBatch(input: PaymentBatchInput): Promise<BatchTally | Waiting>;
}

export function paymentActivities(
  services: Services,
  { sendWebhooks }: WebhookActivities,
): PaymentActivities {
  const check = (paymentId: string): Promise<Verdict> =>
    endingTurn(services, checkPayment(services, paymentId));

  return {
    isParentDone({ paymentId, parentId }) {
      endStartTurn(services.changes, callingWorkflow());
      return isParentDone(services, paymentId, parentId);
    },
    checkPolicy: ({ paymentId }) => check(paymentId),
    payAtOnce: ({ paymentId }) =>
      patiently(async (signal) => {
        if ((await check(paymentId)).status !== 'allowed') return undefined;
        const outcome = await settlePayment(services, paymentId, signal);
        return { outcome, labels: await sendWebhooks({ subjectId: paymentId }) };
      }),
    applyDecision: ({ paymentId, decision }) => decidePayment(services, paymentId, decision),
    settlePayment: ({ paymentId }) => patiently((signal) => settlePayment(services, paymentId, signal)),
    recordViolation: ({ paymentId }) =>
      patiently(async (signal) => outcomeOf(await recordViolation(services, paymentId, readPayment, signal))),
    admitBatch: ({ batchId }) => endingTurn(services, admitBatch(services, batchId)),
    settleBatch: ({ batchId }) => patiently((signal) => settleBatch(services, batchId, signal)),
  };
}
