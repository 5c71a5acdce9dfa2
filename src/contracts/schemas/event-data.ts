import { z } from 'zod';
import { budgetAlert } from './budget.js';
import { deposit } from './deposit.js';
import { escrow } from './escrow.js';
import { paymentExport } from './export.js';
import { failure, timeText, usdcText } from './fields.js';
import { networkName } from './network.js';
import { payment } from './payment.js';
import { policy } from './policy.js';
import { refund, sale } from './sale.js';
import { session } from './session.js';
import { transfer, treasuryWithdrawal, wallet } from './wallet.js';

const walletStatusChange = wallet.extend({ reason: z.string().nullable() });
const policyWithWallets = policy.extend({
  wallet_count: z.int().describe('How many wallets use the policy.'),
  wallet_id: z.string().nullable().describe('Set when exactly one does.'),
});

/** The catalogue: every event's name, what it means, and the `data` that it carries. */
export const eventData = {
  'payment.pending': payment.describe('A payment was signed for the chain and is not yet confirmed.'),
  'payment.settled': payment.describe('A payment was confirmed on its network.'),
  'payment.undelivered': payment.describe(
    'A seller collected the payment for a call, and its reply failed or never came.',
  ),
  'payment.reversed': payment.describe(
    'A reorg on Base undid a settled payment for good. It is now failed, and the money is back in the wallet.',
  ),
  'payment.failed': z
    .union([payment, escrow])
    .describe(
      'A payment or an escrow that no rule refused could not be made, as for lack of funds. No money has left.',
    ),
  'payment.blocked': z
    .union([payment, escrow])
    .describe('A rule other than the rate limit refused a payment or an escrow.'),
  'payment.rate_limited': z
    .union([payment, escrow])
    .describe('The rate limit refused a payment or an escrow.'),
  'approval.requested': z.union([payment, escrow]).describe('A payment or an escrow waits for a person.'),
  'budget.threshold': z
    .object({
      wallet_id: z.string(),
      agent_id: z.string(),
      policy_id: z.string(),
      threshold_pct: z.int(),
      daily_budget: usdcText,
      current_spend: usdcText,
      remaining: usdcText,
      window_resets_at: timeText,
    })
    .describe(
      'Spending reached a percentage of the daily budget. Sent once for each percentage in a window.',
    ),
  'budget.alert': budgetAlert.describe(
    "Spending reached a percentage of a wallet's, a team's or the organisation's budget. Sent once for each percentage and period.",
  ),
  'wallet.created': wallet.describe('A wallet is ready. Where Solana is on, it has been registered there.'),
  'wallet.funded': wallet
    .extend({
      network: networkName,
      amount: usdcText,
      signature: z.string(),
      source: z.enum(['treasury', 'deposit']),
    })
    .describe("USDC arrived in a wallet, from the treasury or by anyone's transfer."),
  'wallet.withdrawn': wallet
    .extend({
      network: networkName,
      amount: usdcText,
      to: z.string(),
      signature: z.string(),
      transfer_id: z.string(),
    })
    .describe('USDC was withdrawn from a wallet, to the treasury or to any address.'),
  'transfer.reversed': transfer
    .extend({ wallet_id: z.string().nullable().describe('Null for a withdrawal from the treasury.') })
    .describe('A reorg on Base undid a funding or a withdrawal for good. The money is back where it was.'),
  'wallet.low_balance': wallet
    .extend({ network: networkName })
    .describe('A balance fell below its threshold. Sent again only after it has risen.'),
  'wallet.refill_failed': wallet
    .extend({ failure: failure.describe('Why it could not be refilled.') })
    .describe(
      'A low wallet could not be refilled. That is tried again while it stays low, and sent once for each cause.',
    ),
  'wallet.frozen': walletStatusChange.describe('A wallet was frozen.'),
  'wallet.unfrozen': walletStatusChange.describe('A wallet may spend again.'),
  'wallet.guard_changed': wallet.describe(
    "A wallet's guardian was set, changed or removed, or has changed its cap, its freeze or the owner key.",
  ),
  'policy.updated': policyWithWallets
    .extend({
      changes: z.record(
        z.string(),
        z.object({ from: z.unknown(), to: z.unknown().describe('The new value.') }),
      ),
    })
    .describe('A policy was changed.'),
  'policy.expired': policyWithWallets.describe('A policy reached its date, and its wallets were frozen.'),
  'escrow.created': escrow.describe('Funds were locked in an escrow.'),
  'escrow.released': escrow.describe('An escrow paid its receiver, in full or after a split in part.'),
  'escrow.refunded': escrow.describe('An escrow went back to its sender.'),
  'escrow.disputed': escrow.describe('A party disputed an escrow.'),
  'escrow.incoming': escrow.describe(
    "The receiver's own event: an escrow for it was locked, disputed, released or refunded.",
  ),
  'escrow.evidence_added': escrow.describe('Evidence was added to a dispute. Each party has this event.'),
  'escrow.expiring': escrow.describe(
    'A dispute has a day left before the sender is refunded. Each party has this event.',
  ),
  'session.expired': session.describe('A session used its budget, ran out of time or was closed.'),
  'org.deposit_confirmed': deposit.extend({ balance: usdcText }).describe('USDC arrived in the treasury.'),
  'org.withdrawn': treasuryWithdrawal.describe('USDC was withdrawn from the treasury.'),
  'export.ready': paymentExport.describe('An export can be downloaded.'),
  'sale.completed': sale.describe('A buyer paid for an endpoint or a product.'),
  'sale.reversed': sale.describe('A reorg on Base undid the payment of a completed sale for good.'),
  'sale.refunded': sale
    .extend({ refund: refund.describe('The part that this event is about.') })
    .describe('A sale was refunded, in whole or in part.'),
  'webhook.failing': z
    .object({
      webhook_id: z.string(),
      host: z.string(),
      delivery_id: z.string().describe('The delivery that keeps failing.'),
      reason: z.string(),
    })
    .describe(
      'A delivery of another webhook has failed three times in a row. Sent once until it has recovered.',
    ),
  'webhook.recovered': z
    .object({ webhook_id: z.string(), host: z.string() })
    .describe('Another webhook that was failing has no failed delivery waiting any more.'),
  'webhook.degraded': z
    .object({ webhook_id: z.string(), host: z.string(), reason: z.string() })
    .describe('Another webhook was paused after failing. Its events keep queueing.'),
  ping: z.object({ webhook_id: z.string() }).describe('A test of the webhook.'),
};

export type EventType = keyof typeof eventData;
export type EventData<Type extends EventType> = z.output<(typeof eventData)[Type]>;
