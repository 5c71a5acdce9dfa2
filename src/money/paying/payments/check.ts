// What the policy check would say of a payment now. It reserves and records nothing.

import type { Failure } from '../../../contracts/schemas/fields.js';
import type { NetworkName } from '../../../contracts/schemas/network.js';
import type { PolicyCheck } from '../../../contracts/schemas/payment.js';
import { payeeFailure } from '../../../networks/network.js';
import { clock } from '../../../platform/clock.js';
import type { Database } from '../../../platform/db/database.js';
import { availableOn } from '../../../store/accounts.js';
import { outOfSyncFailure } from '../../../store/out-of-sync.js';
import type { PolicyRules } from '../../../store/policies.js';
import { rulesOf } from '../../../store/policies.js';
import type { WalletRow } from '../../../store/wallets.js';
import { readWallet } from '../../../store/wallets.js';
import { claimFees } from '../../policy/fee-budget.js';
import { countUndelivered, tooManyRefusals } from '../../policy/obstacles.js';
import type { Situation } from '../../policy/rules.js';
import { firstViolation, needsApproval } from '../../policy/rules.js';
import { readSession } from '../../policy/sessions/store.js';
import { budgetOwners, sharedLimits } from '../../policy/shared-budgets.js';
import type { Services } from '../../services.js';
import type { SpendRequest } from '../spends/create.js';
import { endpointDomain } from '../spends/create.js';
import { noticeDeposits } from '../spends/current-books.js';

export interface Foreseen
  extends Pick<SpendRequest, 'wallet' | 'network' | 'amount' | 'endpoint' | 'sessionId'> {
  payees: string[];
  /** Whether Purser itself would make the call that it pays for. */
  isOwnRequest?: boolean;
}

function lateFailure(
  db: Database,
  wallet: WalletRow,
  policy: PolicyRules,
  network: NetworkName,
): Promise<Failure | undefined> {
  const nothing = { orgId: wallet.org_id, subject: `check/${wallet.id}`, network, lamports: 0n };
  return db.transaction(async (tx) => (await tooManyRefusals(tx, wallet, policy)) ?? claimFees(tx, nothing));
}

export async function foreseeCheck(services: Services, foreseen: Foreseen): Promise<PolicyCheck> {
  const { db, networks } = services;
  const { network, amount, endpoint, sessionId, payees, isOwnRequest } = foreseen;
  const { capBreach, readPayee } = networks.get(network);
  let { wallet } = foreseen;
  if (availableOn(wallet, network) < amount) {
    await noticeDeposits(services, wallet, network);
    wallet = await readWallet(db, wallet.id);
  }

  const spend = { amount, domain: endpointDomain(endpoint), payees, isOwnRequest };
  const [policy, session, chainTime] = await Promise.all([
    rulesOf(db, wallet),
    sessionId ? readSession(db, sessionId) : null,
    networks.now(network),
  ]);
  const undelivered = await countUndelivered(db, wallet, policy, spend.domain);
  const situation: Situation = { spend, wallet, policy, session, undelivered, chainTime, now: clock.date() };
  situation.shared = await sharedLimits(db, await budgetOwners(db, wallet), wallet, chainTime);
  situation.capBreach = capBreach?.(wallet, { amount, pocket: 'available' }, chainTime);

  // In the order in which a payment meets them.
  const [to] = payees;
  const early = wallet.ahead_reason
    ? outOfSyncFailure(wallet.ahead_reason)
    : to && payeeFailure(await readPayee(to));
  const violation = early ? null : firstViolation(situation);
  const failure = early || (violation ? undefined : await lateFailure(db, wallet, policy, network));
  const allowed = !violation && !failure;
  return {
    allowed,
    violation,
    failure: failure ?? null,
    requires_approval: allowed && needsApproval(situation),
    sufficient_funds: availableOn(wallet, network) >= amount,
  };
}
