import type { PurserEvent } from '../../../contracts/schemas/event.js';
import { type Format, hmac } from './format.js';
import { endpointOf, holdingIn, moneyLimitOf, type Spend } from './spend.js';

const SIGNATURE_PREFIX = 'sha256=';
const UNITS = [
  ['h', 3600],
  ['m', 60],
] as const;

/** The format demands a JSON number. It is only written, never computed with, and is exact to 15 digits. */
function money(amount: string): { usdc: number } {
  return { usdc: Number(amount) };
}

function windowText(seconds: number): string {
  const [unit, size] = UNITS.find(([, unitSeconds]) => seconds % unitSeconds === 0) ?? ['s', 1];
  return `${seconds / size}${unit}`;
}

function violated(spend: Spend): object {
  const { violation } = spend;
  return {
    rule: violation?.rule,
    attempted_endpoint: endpointOf(spend),
    attempted_amount: money(spend.amount),
    // Receivers read `.usdc` of it whatever the rule, so a rule without an amount has zero.
    policy_limit: money(moneyLimitOf(violation) ?? '0'),
    current_spend: money(violation?.current_spend ?? '0'),
    message: violation?.message,
  };
}

function rateLimitHit({ violation }: Spend): object {
  const rate = violation?.rate;
  return {
    limit: rate && { calls: rate.calls, window: windowText(rate.window_seconds) },
    calls_in_window: rate?.calls_in_window,
    window_resets_at: rate?.window_resets_at,
  };
}

function dataOf({ type, data }: PurserEvent): object {
  switch (type) {
    case 'payment.pending':
    case 'payment.settled':
    case 'payment.failed':
      return {
        txHash: data.signature,
        endpoint: endpointOf(data),
        amount: money(data.amount),
        protocol: 'to' in data ? data.protocol : null,
        solanaTxLink: 'to' in data ? data.explorer_url : null,
        ...(data.failure && { reason: data.failure.code, message: data.failure.message }),
      };
    case 'payment.blocked':
      return violated(data);
    case 'payment.rate_limited':
      return rateLimitHit(data);
    case 'budget.threshold':
      return {
        threshold_pct: data.threshold_pct,
        daily_budget: money(data.daily_budget),
        current_spend: money(data.current_spend),
        remaining: money(data.remaining),
      };
    case 'wallet.low_balance':
      return {
        balance: money(holdingIn(data).balance),
        threshold: money(data.low_balance_threshold),
        wallet_address: holdingIn(data).address,
      };
    case 'wallet.funded':
      return {
        txHash: data.signature,
        amount: money(data.amount),
        new_balance: money(holdingIn(data).balance),
      };
    default:
      return data;
  }
}

/** Fixer Protocol. */
export const fixer: Format = {
  name: 'fixer',
  names: {
    'payment.settled': 'payment.confirmed',
    'payment.failed': 'payment.failed',
    'payment.blocked': 'policy.violated',
    'payment.rate_limited': 'rate_limit.hit',
    'budget.threshold': 'budget.threshold',
    'wallet.funded': 'wallet.funded',
    'wallet.low_balance': 'wallet.low_balance',
  },
  envelope: (event, eventName) => ({
    id: event.id,
    type: eventName,
    created: event.created_at,
    agentId: event.agent_id,
    data: dataOf(event),
  }),
  sign: ({ body, secrets: [secret], signaturePrefix }) => ({
    'Fixer-Signature': `${signaturePrefix ? SIGNATURE_PREFIX : ''}${hmac(secret, '', body).toString('hex')}`,
  }),
  optionalPrefix: SIGNATURE_PREFIX,
  isSuccess: (status) => status === 200,
  timeoutSeconds: 10,
  waits: [10, 30, 120, 600, 3600],
  jitter: 0,
  autoResume: false,
};
