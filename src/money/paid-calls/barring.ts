import type { Violation } from '../../contracts/schemas/spend.js';
import { rulesOf } from '../policies/store.js';
import type { Services } from '../services.js';
import { firstViolation } from '../spending/rules.js';
import { situationOf } from '../spending/situation.js';
import { endpointDomain, type SpendRequest } from '../spending/store.js';

/** The rule that bars a URL whatever it costs. Budgets and rates count payments, and a free URL makes none. */
export async function barringViolation(
  { db, chain, base }: Services,
  { wallet, endpoint, sessionId }: Pick<SpendRequest, 'wallet' | 'endpoint' | 'sessionId'>,
): Promise<Violation | null> {
  const spend = { amount: 0n, domain: endpointDomain(endpoint), session_id: sessionId ?? null };
  const policy = {
    ...(await rulesOf(db, wallet)),
    daily_budget: null,
    monthly_budget: null,
    rate_limit: null,
  };
  const chainTime = await (base ? chain.nowOrEstimate() : chain.now());
  return firstViolation(await situationOf(db, { wallet, spend, policy }, chainTime));
}
