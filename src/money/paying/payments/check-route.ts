import type { Failure } from '../../../contracts/schemas/fields.js';
import { type NetworkName, networkOf } from '../../../contracts/schemas/network.js';
import * as schemas from '../../../contracts/schemas/payment.js';
import { payeeFailure } from '../../../networks/network.js';
import type { Database } from '../../../platform/db/database.js';
import { availableOn } from '../../../store/accounts.js';
import { readOrg } from '../../../store/orgs.js';
import { outOfSyncFailure } from '../../../store/out-of-sync.js';
import { type PolicyRules, rulesOf } from '../../../store/policies.js';
import { readWallet, type WalletRow } from '../../../store/wallets.js';
import { payingWallet } from '../../orgs/wallet-access.js';
import { orgSpend } from '../../policy/budgets.js';
import { claimFees } from '../../policy/fee-budget.js';
import { countUndelivered, tooManyRefusals } from '../../policy/obstacles.js';
import { firstViolation, needsApproval, type Situation } from '../../policy/rules.js';
import { readSession } from '../../policy/sessions/store.js';
import { type Route, route } from '../../services.js';
import { endpointDomain } from '../spends/create.js';
import { noticeDeposits } from '../spends/current-books.js';
import { checkLinks, refuseOwnAddress } from './create.js';

function lateFailure(
  db: Database,
  wallet: WalletRow,
  policy: PolicyRules,
  network: NetworkName,
): Promise<Failure | undefined> {
  const nothing = { orgId: wallet.org_id, subject: `check/${wallet.id}`, network, lamports: 0n };
  return db.transaction(async (tx) => (await tooManyRefusals(tx, wallet, policy)) ?? claimFees(tx, nothing));
}

export const checkRoute: Route = route({
  method: 'post',
  path: '/v1/policies/check',
  name: 'policies.check',
  summary: 'Ask whether a payment would be allowed; spends and records nothing',
  access: 'agent',
  body: schemas.checkPayment,
  answer: schemas.policyCheck,
  async handle(call) {
    const { services } = call;
    const { db, networks } = services;
    const { to, amount, endpoint, agent_id, parent_id, session_id = null } = call.body;
    let wallet = await payingWallet(db, call, agent_id);
    refuseOwnAddress(wallet, to);
    const { name: network, capBreach } = to ? networks.require(networkOf(to), 'to') : networks.default;
    await checkLinks(db, wallet, { parentId: parent_id, sessionId: session_id });
    if (availableOn(wallet, network) < amount) {
      await noticeDeposits(services, wallet, network);
      wallet = await readWallet(db, wallet.id);
    }
    const spend = { amount, domain: endpointDomain(endpoint), payees: to ? [to] : [] };
    const [policy, session, chainTime] = await Promise.all([
      rulesOf(db, wallet),
      session_id ? readSession(db, session_id) : null,
      networks.now(network),
    ]);
    const undelivered = await countUndelivered(db, wallet, policy, spend.domain);
    const situation: Situation = { spend, wallet, policy, session, undelivered, chainTime, now: new Date() };
    const { daily_budget: budget } = await readOrg(db, wallet.org_id);
    if (budget !== null)
      situation.org = { budget, others: await orgSpend(db, wallet.org_id, chainTime, wallet.id) };
    situation.capBreach = capBreach?.(wallet, { amount, pocket: 'available' }, chainTime);

    // In the order in which a payment meets them.
    const early = wallet.ahead_reason
      ? outOfSyncFailure(wallet.ahead_reason)
      : to && payeeFailure(await networks.readPayee(to));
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
  },
});
