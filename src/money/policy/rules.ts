import { formatAmount } from '../../contracts/amount.js';
import { matchingEntry } from '../../contracts/domain.js';
import type { Violation } from '../../contracts/schemas/spend.js';
import { spendingOf } from '../../store/accounts.js';
import type { PolicyRules } from '../../store/policies.js';
import type { WalletRow } from '../../store/wallets.js';
import { dailyWindowEnd, isoTime, spentThisMonth, spentToday, windowEnd } from '../../store/windows.js';
import type { SessionRow } from './sessions/store.js';

/** A team's or an organisation's budget for one period. */
export interface SharedLimit {
  rule: 'team_budget' | 'org_budget';
  name: string;
  budget: bigint;
  /** What is used of it, less the wallet's own reservations. */
  others: bigint;
}

/** All that decides whether a spend is allowed. What is reserved counts as spent, in whichever window is open. */
export interface Situation {
  spend: {
    amount: bigint;
    domain: string | null;
    /** Everyone who would get a part. Needed only under `allowed_payees`. */
    payees?: string[];
    /** Whether Purser itself requests the URL, so that it is more than the agent's word. */
    isOwnRequest?: boolean;
  };
  /** The wallet's calls to that domain that were paid for nothing. Needed only under `max_undelivered`. */
  undelivered?: number;
  /** Given if the spend's network would itself refuse it, under a guardian's cap. */
  capBreach?: { limit: bigint; message: string } | undefined;
  wallet: WalletRow;
  shared?: SharedLimit[];
  policy: PolicyRules;
  session: Pick<
    SessionRow,
    'budget' | 'spent' | 'reserved' | 'allowed_domains' | 'expires_at' | 'end_reason'
  > | null;
  /** Windows follow the chain's clock, in Unix seconds; expiry dates follow ours. */
  chainTime: number;
  now: Date;
}

export type Breach = Omit<Violation, 'current_spend'>;
type Check = (situation: Situation) => Breach | undefined;

function committedToday({ wallet, chainTime }: Situation): bigint {
  return spentToday(wallet, chainTime) + spendingOf(wallet).amount;
}

function overLimit(rule: Breach['rule'], limit: bigint, amount: bigint, message: string): Breach {
  return { rule, limit: formatAmount(limit), attempted: formatAmount(amount), message };
}

const policyExpired: Check = ({ policy: { expires_at }, now }) => {
  if (!expires_at || now < expires_at) return undefined;
  const limit = expires_at.toISOString();
  return { rule: 'policy_expired', limit, attempted: null, message: `The policy expired at ${limit}.` };
};

const walletFrozen: Check = ({ wallet }) =>
  wallet.frozen
    ? { rule: 'wallet_frozen', limit: null, attempted: null, message: 'The wallet is frozen.' }
    : undefined;

const blockedDomain: Check = ({ spend: { domain }, policy, wallet }) => {
  const byPolicy = matchingEntry(policy.blocked_domains, domain);
  if (!byPolicy && !matchingEntry(wallet.org_blocked_domains, domain)) return undefined;
  const message = `The ${byPolicy ? 'policy' : 'organisation'} blocks ${domain}.`;
  return { rule: 'blocked_domain', limit: null, attempted: domain, message };
};

const domainNotAllowed: Check = ({ spend: { domain }, policy, session }) => {
  const refuses = (allowed: string[] | null | undefined): boolean =>
    !!allowed && !matchingEntry(allowed, domain);
  if (!refuses(policy.allowed_domains) && !refuses(session?.allowed_domains)) return undefined;
  const owner = refuses(policy.allowed_domains) ? 'policy' : 'session';
  const message = domain
    ? `The ${owner} does not list ${domain} among its allowed domains.`
    : `The ${owner} allows only listed domains, so an endpoint is required.`;
  return { rule: 'domain_not_allowed', limit: null, attempted: domain, message };
};

const payeeNotAllowed: Check = ({ spend: { payees = [] }, policy: { allowed_payees } }) => {
  const stranger = allowed_payees && payees.find((payee) => !allowed_payees.includes(payee));
  if (!stranger) return undefined;
  return {
    rule: 'payee_not_allowed',
    limit: null,
    attempted: stranger,
    message: `The policy does not list ${stranger} among its allowed payees.`,
  };
};

const callsOnly: Check = ({ spend, policy }) => {
  if (!policy.calls_only || spend.isOwnRequest) return undefined;
  const message = 'The policy allows only calls that Purser makes itself. Use the proxy or /v1/pay.';
  return { rule: 'calls_only', limit: null, attempted: null, message };
};

const sellerFailing: Check = ({ spend: { domain }, policy: { max_undelivered: most }, undelivered = 0 }) => {
  if (!most || undelivered < most.calls) return undefined;
  const message = `${undelivered} call(s) to ${domain} were paid for nothing in the last ${most.window_seconds} seconds, and the policy allows no more.`;
  return { rule: 'seller_failing', limit: String(most.calls), attempted: domain, message };
};

const perPaymentLimit: Check = ({ spend: { amount }, policy: { per_payment_limit: limit } }) => {
  if (limit === null || amount <= limit) return undefined;
  const message = `${formatAmount(amount)} USDC is over the limit of ${formatAmount(limit)} for one payment.`;
  return overLimit('per_payment_limit', limit, amount, message);
};

function overBudget(
  rule: Breach['rule'],
  name: string,
  { budget, used, amount }: Record<'budget' | 'used' | 'amount', bigint>,
): Breach | undefined {
  if (used + amount <= budget) return undefined;
  const left = formatAmount(used < budget ? budget - used : 0n);
  const message = `${formatAmount(amount)} USDC is more than the ${left} left of the ${name} of ${formatAmount(budget)}.`;
  return overLimit(rule, budget, amount, message);
}

const dailyBudget: Check = (situation) => {
  const budget = situation.policy.daily_budget;
  if (budget === null) return undefined;
  const { spend, wallet, chainTime } = situation;
  const breach = overBudget('daily_budget', 'daily budget', {
    budget,
    used: committedToday(situation),
    amount: spend.amount,
  });
  if (!breach || wallet.unappended === 0n || dailyWindowEnd(wallet, chainTime)) return breach;
  const cause = `${formatAmount(wallet.unappended)} USDC is spent and not yet appended to the ledger on Solana, and counts until it is.`;
  return { ...breach, message: `${breach.message} ${cause}` };
};

const monthlyBudget: Check = ({
  spend: { amount },
  wallet,
  policy: { monthly_budget: budget },
  chainTime,
}) => {
  if (budget === null) return undefined;
  const used = spentThisMonth(wallet, chainTime) + spendingOf(wallet).amount;
  return overBudget('monthly_budget', 'monthly budget', { budget, used, amount });
};

const sharedBudget: Check = ({ spend: { amount }, wallet, shared = [] }) =>
  shared
    .map(({ rule, name, budget, others }) =>
      overBudget(rule, name, { budget, used: others + spendingOf(wallet).amount, amount }),
    )
    .find(Boolean);

const guardCap: Check = ({ spend, capBreach }) =>
  capBreach && overLimit('guard_cap', capBreach.limit, spend.amount, capBreach.message);

const rateLimit: Check = ({ wallet, policy: { rate_limit: rate }, chainTime }) => {
  if (!rate) return undefined;
  const { calls, window_seconds } = rate;
  const end = windowEnd(wallet.rate_window_start, window_seconds, chainTime);
  const made = (end === null ? 0 : wallet.rate_calls) + spendingOf(wallet).count;
  if (made < calls) return undefined;
  return {
    rule: 'rate_limit',
    limit: String(calls),
    attempted: String(made + 1),
    message: `The policy allows ${calls} payment(s) in ${window_seconds} seconds, and ${made} were made.`,
    rate: {
      calls,
      window_seconds,
      calls_in_window: made,
      window_resets_at: isoTime(end ?? chainTime + window_seconds),
    },
  };
};

const sessionExpired: Check = ({ session, now }) => {
  if (!session || (!session.end_reason && now < session.expires_at)) return undefined;
  const cause = { budget_used: 'its budget is used', time_up: 'its time is up', closed: 'it was closed' };
  const message = `The session has ended: ${cause[session.end_reason ?? 'time_up']}.`;
  return { rule: 'session_expired', limit: null, attempted: null, message };
};

const sessionBudget: Check = ({ session, spend: { amount } }) => {
  if (!session) return undefined;
  return overBudget('session_budget', "session's budget", {
    budget: session.budget,
    used: session.spent + session.reserved,
    amount,
  });
};

const CHECKS = [
  policyExpired,
  walletFrozen,
  blockedDomain,
  domainNotAllowed,
  payeeNotAllowed,
  callsOnly,
  sellerFailing,
  perPaymentLimit,
  dailyBudget,
  monthlyBudget,
  sharedBudget,
  guardCap,
  rateLimit,
  sessionExpired,
  sessionBudget,
];

export function violationOf(situation: Situation, breach: Breach): Violation {
  return { ...breach, current_spend: formatAmount(committedToday(situation)) };
}

/** The first rule that the spend breaks. Spending exactly a limit breaks none. */
export function firstViolation(situation: Situation): Violation | null {
  for (const check of CHECKS) {
    const breach = check(situation);
    if (breach) return violationOf(situation, breach);
  }
  return null;
}

export function needsApproval({ spend, policy }: Pick<Situation, 'spend' | 'policy'>): boolean {
  return policy.approval_threshold !== null && spend.amount >= policy.approval_threshold;
}
