import { cancellationSignal } from '@temporalio/activity';
import type { Decision, Verdict } from '../src/contracts/workflows/approval.js';
import type { BatchTally, PaymentBatchInput, PaymentOutcome } from '../src/contracts/workflows/payment.js';
import type { Labels } from '../src/contracts/workflows/temporal.js';
import { admitBatch } from '../src/money/batches/admit.js';
import { settleBatch } from '../src/money/batches/settle.js';
import { recordViolation, settlePayment } from '../src/money/ledger/payments.js';
import { checkPayment, decidePayment, isParentDone } from '../src/money/payments/check.js';
import type { Services } from '../src/money/services.js';
import type { WebhookActivities } from './webhooks.js';

export interface PaymentActivities {
  isParentDone(input: { paymentId: string; parentId: string }): Promise<boolean>;
  checkPolicy(input: { paymentId: string; to: string }): Promise<Verdict>;
  /** The check, the settlement and the delivery together. Answers nothing unless the check allows the payment. */
  payAtOnce(input: {
    paymentId: string;
    to: string;
  }): Promise<{ outcome: PaymentOutcome; labels: Labels } | undefined>;
  applyDecision(input: { paymentId: string; decision: Decision }): Promise<Verdict>;
  settlePayment(input: { paymentId: string }): Promise<PaymentOutcome>;
  recordViolation(input: { paymentId: string }): Promise<PaymentOutcome>;
  admitBatch(input: PaymentBatchInput): Promise<BatchTally>;
  settleBatch(input: PaymentBatchInput): Promise<BatchTally>;
}

export function paymentActivities(
  services: Services,
  { sendWebhooks }: WebhookActivities,
): PaymentActivities {
  return {
    isParentDone: ({ paymentId, parentId }) => isParentDone(services, paymentId, parentId),
    checkPolicy: ({ paymentId, to }) => checkPayment(services, paymentId, to),
    async payAtOnce({ paymentId, to }) {
      if ((await checkPayment(services, paymentId, to)).status !== 'allowed') return undefined;
      const outcome = await settlePayment(services, paymentId, cancellationSignal());
      return { outcome, labels: await sendWebhooks({ subjectId: paymentId }) };
    },
    applyDecision: ({ paymentId, decision }) => decidePayment(services, paymentId, decision),
    settlePayment: ({ paymentId }) => settlePayment(services, paymentId, cancellationSignal()),
    recordViolation: ({ paymentId }) => recordViolation(services, paymentId, cancellationSignal()),
    admitBatch: ({ batchId }) => admitBatch(services, batchId),
    settleBatch: ({ batchId }) => settleBatch(services, batchId, cancellationSignal()),
  };
}
