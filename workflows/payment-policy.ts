import type { PaymentActivities } from '../activities/payments.js';
import type { Verdict } from '../src/contracts/workflows/approval.js';
import type { PaymentInput, PaymentOutcome } from '../src/contracts/workflows/payment.js';
import { listenForDecisions, listenForNews, type News, passApproval } from './approval.js';
import { deliver } from './deliver.js';
import { steps } from './step.js';
import { growingPause } from './timer.js';

const step = steps<PaymentActivities>();

const PAUSES = { share: 0.1, maxMs: 600_000 };

async function waitForParent(paymentId: string, parentId: string, news: News): Promise<void> {
  const pause = growingPause("Wait for the parent's record", PAUSES);
  while (!(await step("Look for the parent's record", 'isParentDone', { paymentId, parentId }))) {
    await pause(news.has);
    news.clear();
  }
}

/** The steps before money moves. Returns the outcome if the payment ends here, and else the verdict that allows it. */
export async function passPolicy(
  { paymentId, to, parentId }: PaymentInput,
  news: News = listenForNews(),
): Promise<PaymentOutcome | Extract<Verdict, { status: 'allowed' }>> {
  const decisions = listenForDecisions(news.has);
  if (parentId) await waitForParent(paymentId, parentId, news);

  const check = (): Promise<Verdict> =>
    step('Check the policy and reserve the amount', 'checkPolicy', { paymentId, to });
  const checked = await check();
  if (checked.status === 'awaiting_approval') await deliver(paymentId, { Outcome: checked.status });
  const verdict = await passApproval(checked, decisions, {
    wait: decisions.first,
    apply(decision) {
      news.clear();
      return decision
        ? step(`Apply the decision: ${decision.status}`, 'applyDecision', { paymentId, decision })
        : check();
    },
  });
  if (verdict.status === 'blocked') {
    return step(`Record the violation of ${verdict.rule}`, 'recordViolation', { paymentId });
  }
  return verdict;
}
