import type { Failure } from '../../../contracts/schemas/fields.js';
import { type NetworkName, networkOf } from '../../../contracts/schemas/network.js';
import * as schemas from '../../../contracts/schemas/payment.js';
import { payeeFailure } from '../../../networks/network.js';
import type { Database } from '../../../platform/db/database.js';
import { availableOn } from '../../../store/accounts.js';
import { readOrg } from '../../../store/orgs.js';
import { outOfSyncFailure } from '../../../store/out-of-sync.js';
import { type PolicyRules, rulesOf } from '../../../store/policies.js';
import type { SpendRow } from '../../../store/spends.js';
import { readWallet, type WalletRow } from '../../../store/wallets.js';
import { payingWallet } from '../../orgs/wallet-access.js';
import { orgSpend } from '../../policy/budgets.js';
import { claimFees } from '../../policy/fee-budget.js';
import { tooManyRefusals } from '../../policy/obstacles.js';
import { firstViolation, needsApproval, type Situation } from '../../policy/rules.js';
import { readSession } from '../../policy/sessions/store.js';
import { type Route, route, type Services } from '../../services.js';
import { endpointDomain } from '../spends/create.js';
import { noticeDeposits } from '../spends/current-books.js';
import { checkLinks, refuseOwnAddress } from './create.js';

/** What a spend would meet that is not stored, and locks nothing. */
export async function situationOf(
  { db, networks }: Services,
  wallet: WalletRow,
  spend: Situation['spend'] & Pick<SpendRow, 'session_id'>,
  network?: NetworkName,
): Promise<Situation> {
  const [policy, session, chainTime] = await Promise.all([
    rulesOf(db, wallet),
    spend.session_id ? readSession(db, spend.session_id) : null,
    networks.now(network),
  ]);
  return { spend, wallet, policy, session, chainTime, now: new Date() };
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
    const spend = { amount, domain: endpointDomain(endpoint), session_id, payees: to ? [to] : [] };
    const situation = await situationOf(services, wallet, spend, network);
    const { chainTime, policy } = situation;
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
