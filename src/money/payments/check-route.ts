import type { Failure } from '../../contracts/schemas/fields.js';
import { type NetworkName, networkOf } from '../../contracts/schemas/network.js';
import * as schemas from '../../contracts/schemas/payment.js';
import type { Database } from '../../platform/db/database.js';
import { noticeDepositsOf } from '../deposits/notice.js';
import { claimFees } from '../fees/budget.js';
import { readOrg } from '../orgs/store.js';
import { type PolicyRules, rulesOf } from '../policies/store.js';
import { type Route, route } from '../services.js';
import { chainTimeFor } from '../spending/current-books.js';
import { tooManyRefusals } from '../spending/obstacles.js';
import { firstViolation, needsApproval } from '../spending/rules.js';
import { orgSpend, situationOf } from '../spending/situation.js';
import { endpointDomain } from '../spending/store.js';
import { payingWallet } from '../wallets/access.js';
import { aheadFailure } from '../wallets/ahead.js';
import { refuseIfOff } from '../wallets/base-accounts.js';
import { payeeFailure, readPayee } from '../wallets/payee.js';
import { availableIn, readWallet, type WalletRow } from '../wallets/store.js';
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
    const { db } = services;
    const { to, amount, endpoint, agent_id, parent_id, session_id = null } = call.body;
    let wallet = await payingWallet(db, call, agent_id);
    refuseOwnAddress(wallet, to);
    const network = networkOf(to ?? '');
    refuseIfOff(services, network, 'to');
    await checkLinks(db, wallet, { parentId: parent_id, sessionId: session_id });
    if (availableIn(wallet, network) < amount) {
      await noticeDepositsOf(services, wallet, network);
      wallet = await readWallet(db, wallet.id);
    }
    const source = network === 'base' ? network : undefined;
    const spend = { amount, domain: endpointDomain(endpoint), session_id, payees: to ? [to] : [], source };
    const chainTime = await chainTimeFor(services, { network });
    const { daily_budget: budget } = await readOrg(db, wallet.org_id);
    const org =
      budget === null
        ? undefined
        : { budget, others: await orgSpend(db, wallet.org_id, chainTime, wallet.id) };
    const situation = await situationOf(
      db,
      { wallet, spend, org, policy: await rulesOf(db, wallet) },
      chainTime,
    );
    // In the order in which a payment meets them.
    const early = wallet.ahead_reason
      ? aheadFailure(wallet.ahead_reason)
      : to && payeeFailure(await readPayee(services, to));
    const violation = early ? null : firstViolation(situation);
    const failure =
      early || (violation ? undefined : await lateFailure(db, wallet, situation.policy, network));
    const allowed = !violation && !failure;
    return {
      allowed,
      violation,
      failure: failure ?? null,
      requires_approval: allowed && needsApproval(situation),
      sufficient_funds: availableIn(wallet, network) >= amount,
    };
  },
});
