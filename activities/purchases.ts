import { cancellationSignal } from '@temporalio/activity';
import type { CallInput, Issuing, Readiness, SellerAnswer } from '../src/contracts/workflows/paid-call.js';
import type { PaymentOutcome } from '../src/contracts/workflows/payment.js';
import type { Waiting } from '../src/contracts/workflows/temporal.js';
import {
  callSeller,
  confirmPurchase,
  isPurchaseVisible,
  issueCredential,
  preparePurchase,
  readPurchase,
} from '../src/money/paying/calls/purchase.js';
import { renewOffer } from '../src/money/paying/calls/renew.js';
import type { Services } from '../src/money/services.js';
import { patiently } from './patience.js';

interface Named {
  paymentId: string;
}

export interface PurchaseActivities {
  preparePurchase(input: Named): Promise<Readiness | PaymentOutcome | Waiting>;
  issueCredential(input: Named): Promise<Issuing | PaymentOutcome | Waiting>;
  renewOffer(input: Named): Promise<PaymentOutcome | undefined>;
  callSeller(input: CallInput): Promise<SellerAnswer>;
  isPurchaseVisible(input: Named): Promise<boolean>;
  /** Undefined while the seller may still collect. */
  confirmPurchase(input: Named & { round: number }): Promise<PaymentOutcome | undefined | Waiting>;
}

export function purchaseActivities(services: Services): PurchaseActivities {
  return {
    preparePurchase: ({ paymentId }) => patiently((signal) => preparePurchase(services, paymentId, signal)),
    issueCredential: ({ paymentId }) => patiently((signal) => issueCredential(services, paymentId, signal)),
    renewOffer: ({ paymentId }) => renewOffer(services, paymentId, cancellationSignal()),
    callSeller: (input) => callSeller(services, input),
    isPurchaseVisible: async ({ paymentId }) =>
      isPurchaseVisible(services, await readPurchase(services, paymentId)),
    confirmPurchase: ({ paymentId, round }) =>
      patiently((signal) => confirmPurchase(services, paymentId, round, signal)),
  };
}
