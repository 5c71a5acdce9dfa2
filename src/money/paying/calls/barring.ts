// The rules that bar a URL whatever it costs. They are checked before it is requested.

import type { Violation } from '../../../contracts/schemas/spend.js';
import { clock } from '../../../platform/clock.js';
import type { Transaction } from '../../../platform/db/database.js';
import type { PolicyRules } from '../../../store/policies.js';
import type { PaymentRow } from '../../../store/spends.js';
import { lockWallet } from '../../../store/wallets.js';
import { firstViolation } from '../../policy/rules.js';
import { readSession } from '../../policy/sessions/store.js';
import type { Services } from '../../services.js';
import { createPayment } from '../payments/create.js';
import type { SpendRequest } from '../spends/create.js';
import { endpointDomain } from '../spends/create.js';
import { draftOf, stage, writeDraft } from '../spends/update.js';
import { blocking } from '../spends/violations.js';
import type { Order } from './order.js';

/** Budgets and rates count payments, and a free URL makes none. */
export async function barringViolation(
  { db, networks }: Services,
  { wallet, endpoint, sessionId }: Pick<SpendRequest, 'wallet' | 'endpoint' | 'sessionId'>,
  rules: PolicyRules,
): Promise<Violation | null> {
  const session = sessionId ? await readSession(db, sessionId) : null;
  const situation = {
    spend: { amount: 0n, domain: endpointDomain(endpoint), isOwnRequest: true },
    policy: { ...rules, daily_budget: null, monthly_budget: null, rate_limit: null },
    wallet,
    session,
    now: clock.date(),
  };
  // The network's clock only words a refusal, so a URL that is allowed does not wait for a node.
  return (
    firstViolation({ ...situation, chainTime: clock.now() / 1000 }) &&
    firstViolation({ ...situation, chainTime: await networks.now() })
  );
}

/** The seller was never asked, so there is no payee, and the network is the one that was asked for or the default. */
export async function blockUnasked(
  services: Services,
  tx: Transaction,
  { terms, options }: Order,
  violation: Violation,
): Promise<string> {
  const network = options.network ?? services.networks.default.name;
  const row = await createPayment(services, tx, { ...terms, network, to: '', amount: 0n });
  const draft = draftOf<PaymentRow>(await lockWallet(tx, row.wallet_id));
  stage(draft, await blocking(services, tx, draft, row, violation));
  await writeDraft(services, tx, draft);
  return row.id;
}
