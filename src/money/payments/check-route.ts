import * as schemas from '../../contracts/schemas/payment.js';
import { rulesOf } from '../policies/store.js';
import { type Route, route } from '../services.js';
import { situationOf } from '../spending/admit.js';
import { firstViolation, needsApproval } from '../spending/rules.js';
import { endpointDomain } from '../spending/store.js';
import { payingWallet } from '../wallets/access.js';
import { availableIn } from '../wallets/store.js';
import { checkLinks } from './create.js';

export const checkRoute: Route = route({
  method: 'post',
  path: '/v1/policies/check',
  name: 'policies.check',
  summary: 'Ask whether a payment would be allowed; spends and records nothing',
  access: 'agent',
  body: schemas.createPayment.partial({ to: true }),
  answer: schemas.policyCheck,
  async handle(call) {
    const { db, chain } = call.services;
    const { amount, endpoint, agent_id, parent_id, session_id = null } = call.body;
    const wallet = await payingWallet(db, call, agent_id);
    await checkLinks(db, wallet, { parentId: parent_id, sessionId: session_id });
    const spend = { amount, domain: endpointDomain(endpoint), session_id };
    const situation = await situationOf(
      db,
      { wallet, spend, policy: await rulesOf(db, wallet) },
      await chain.now(),
    );
    const violation = firstViolation(situation);
    return {
      allowed: violation === null,
      violation,
      requires_approval: violation === null && needsApproval(situation),
      sufficient_funds: availableIn(wallet) >= amount,
    };
  },
});
