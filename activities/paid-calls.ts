import { cancellationSignal } from '@temporalio/activity';
import type { CallInput, FloatStep, SellerAnswer } from '../src/contracts/workflows/paid-call.js';
import type { PaymentOutcome } from '../src/contracts/workflows/payment.js';
import { endBaseCall, signOnBase } from '../src/money/paid-calls/base-call.js';
import { closeHold } from '../src/money/paid-calls/close.js';
import { endFloatCall } from '../src/money/paid-calls/float-collect.js';
import { signFromFloat } from '../src/money/paid-calls/float-sign.js';
import { isHoldFinal, openHold, signTransfer } from '../src/money/paid-calls/hold.js';
import { isOfferStale, renewOffer } from '../src/money/paid-calls/renew.js';
import { callSeller } from '../src/money/paid-calls/send.js';
import type { Services } from '../src/money/services.js';

export interface PaidCallActivities {
  isOfferStale(input: { paymentId: string }): Promise<boolean>;
  renewOffer(input: { paymentId: string }): Promise<PaymentOutcome | undefined>;
  openHold(input: { paymentId: string }): Promise<PaymentOutcome | undefined>;
  signTransfer(input: { paymentId: string }): Promise<boolean>;
  isHoldFinal(input: { paymentId: string }): Promise<boolean>;
  callSeller(input: CallInput): Promise<SellerAnswer>;
  closeHold(input: { paymentId: string; round: number }): Promise<PaymentOutcome | undefined>;
  signFromFloat(input: { paymentId: string }): Promise<FloatStep | PaymentOutcome>;
  signOnBase(input: { paymentId: string }): Promise<'signed' | 'stale' | PaymentOutcome>;
  endBaseCall(input: { paymentId: string }): Promise<PaymentOutcome | undefined>;
  endFloatCall(input: { paymentId: string }): Promise<PaymentOutcome | undefined>;
}

export function paidCallActivities(services: Services): PaidCallActivities {
  return {
    isOfferStale: ({ paymentId }) => isOfferStale(services, paymentId),
    renewOffer: ({ paymentId }) => renewOffer(services, paymentId, cancellationSignal()),
    openHold: ({ paymentId }) => openHold(services, paymentId, cancellationSignal()),
    signTransfer: ({ paymentId }) => signTransfer(services, paymentId),
    isHoldFinal: ({ paymentId }) => isHoldFinal(services, paymentId),
    callSeller: (input) => callSeller(services, input),
    closeHold: (input) => closeHold(services, input, cancellationSignal()),
    signFromFloat: ({ paymentId }) => signFromFloat(services, paymentId, cancellationSignal()),
    signOnBase: ({ paymentId }) => signOnBase(services, paymentId),
    endBaseCall: ({ paymentId }) => endBaseCall(services, paymentId),
    endFloatCall: ({ paymentId }) => endFloatCall(services, paymentId),
  };
}
