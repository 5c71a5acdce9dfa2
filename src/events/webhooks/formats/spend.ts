import { formatAmount, usdc } from '../../../contracts/amount.js';
import { domainOf } from '../../../contracts/domain.js';
import type { Escrow } from '../../../contracts/schemas/escrow.js';
import type { NetworkName } from '../../../contracts/schemas/network.js';
import type { Payment } from '../../../contracts/schemas/payment.js';
import type { Violation } from '../../../contracts/schemas/spend.js';
import type { Wallet } from '../../../contracts/schemas/wallet.js';

/** Events about a refusal, a failure or an approval carry either. */
export type Spend = Payment | Escrow;

const MONEY_RULES: Array<Violation['rule']> = ['per_payment_limit', 'daily_budget', 'session_budget'];

/** What was paid for: the URL, else the address, or the agent that an escrow is for. */
export function endpointOf(spend: Spend): string {
  return 'to' in spend ? (spend.endpoint ?? spend.to) : spend.to_agent_id;
}

/** As `endpointOf`, with the host in place of a URL. */
export function recipientOf(spend: Spend): string {
  return 'to' in spend && spend.endpoint ? domainOf(new URL(spend.endpoint)) : endpointOf(spend);
}

/** The limit that was broken, if it is an amount. */
export function moneyLimitOf(violation: Violation | null): string | null {
  return violation && MONEY_RULES.includes(violation.rule) ? violation.limit : null;
}

/** The wallet's balance and address on the network that an event is about. */
export function holdingIn(wallet: Wallet & { network: NetworkName }): Pick<Wallet, 'address' | 'balance'> {
  if (wallet.network === 'base') return wallet.base ?? wallet;
  const held = wallet.network === 'tempo' && wallet.balances.find(({ network }) => network === 'tempo');
  return held
    ? { address: held.address, balance: formatAmount(usdc(held.available) + usdc(held.reserved)) }
    : wallet;
}
