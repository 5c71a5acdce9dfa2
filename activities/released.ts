// Only the workflows in `workflows/released/` call these.

import type { PaymentOutcome } from '../src/contracts/workflows/payment.js';
import { WAITING, type Waiting } from '../src/contracts/workflows/temporal.js';
import { signPurchase } from '../src/money/paying/calls/purchase.js';
import { isOfferStale } from '../src/money/paying/calls/renew.js';
import type { Services } from '../src/money/services.js';
import { retireSweepSchedule } from '../src/platform/temporal/retire.js';
import type { PurchaseActivities } from './purchases.js';

interface Named {
  paymentId: string;
}

/** `young`: the seller cannot see the funds yet. `uncovered` is only in histories: the call went on through a hold. */
type Signing = 'signed' | 'stale' | 'young' | 'uncovered' | PaymentOutcome;
type Confirming = PurchaseActivities['confirmPurchase'];

export interface ReleasedActivities {
  sweep(input: object): Promise<void>;
  noticeDeposits(input: object): Promise<{ pollSeconds: number; isRetired?: true }>;
  isOfferStale(input: Named): Promise<boolean>;
  openHold(input: Named): Promise<PaymentOutcome | undefined | Waiting>;
  signTransfer(input: Named): Promise<boolean>;
  isHoldFinal(input: Named): Promise<boolean>;
  closeHold: Confirming;
  signFromFloat(input: Named): Promise<Signing | Waiting>;
  endFloatCall(input: Named): ReturnType<Confirming>;
  signOnBase(input: Named): Promise<Signing | Waiting>;
  endBaseCall(input: Named): ReturnType<Confirming>;
  confirmOnBase(input: { subjectId: string }): Promise<'safe' | 'reversed' | undefined>;
}

export function releasedActivities(services: Services, purchases: PurchaseActivities): ReleasedActivities {
  async function sign({ paymentId }: Named): Promise<Signing | Waiting> {
    const readiness = await purchases.preparePurchase({ paymentId });
    if (readiness !== 'ready' && readiness !== 'wait') return readiness;
    return readiness === 'ready' && (await signPurchase(services, paymentId)) ? 'signed' : 'young';
  }
  // A round names a try to close a hold, and these two workflows did not count theirs.
  const confirm = ({ paymentId }: Named): ReturnType<Confirming> =>
    purchases.confirmPurchase({ paymentId, round: Math.floor(Date.now() / 60_000) });

  return {
    sweep: () => retireSweepSchedule(services.workflows.client),
    noticeDeposits: async () => ({ pollSeconds: services.options.depositPollSeconds, isRetired: true }),
    isOfferStale: ({ paymentId }) => isOfferStale(services, paymentId),
    async openHold(input) {
      let readiness = await purchases.preparePurchase(input);
      if (readiness === 'stale') readiness = (await purchases.renewOffer(input)) ?? WAITING;
      return typeof readiness === 'object' || readiness === WAITING ? readiness : undefined;
    },
    signTransfer: async ({ paymentId }) => (await signPurchase(services, paymentId)) !== undefined,
    isHoldFinal: purchases.isPurchaseVisible,
    closeHold: purchases.confirmPurchase,
    signFromFloat: sign,
    endFloatCall: confirm,
    signOnBase: sign,
    endBaseCall: confirm,
    confirmOnBase: async ({ subjectId }) => services.networks.get('base').checkFinality?.(subjectId),
  };
}
