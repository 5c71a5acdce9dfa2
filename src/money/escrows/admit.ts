import type { Violation } from '../../contracts/schemas/spend.js';
import type { Decision, Verdict } from '../../contracts/workflows/approval.js';
import { recordRefusal } from '../ledger/violation.js';
import type { Services } from '../services.js';
import { admit, decide } from '../spending/admit.js';
import { followVerdict } from '../spending/follow-verdict.js';
import { saveSpend } from '../spending/store.js';
import { readEscrow, transition } from './store.js';

export function admitEscrow(services: Services, escrowId: string): Promise<Verdict> {
  return admit(services, escrowId, followVerdict(services, transition));
}

export function decideEscrow(services: Services, escrowId: string, decision: Decision): Promise<Verdict> {
  return decide(services, escrowId, decision, followVerdict(services, transition));
}

/** The rule's own message asks for an endpoint, which an escrow cannot have. */
function inEscrowTerms(violation: Violation): Violation {
  if (violation.rule !== 'domain_not_allowed') return violation;
  const message =
    'The policy allows only listed domains, and an escrow has no domain. Open it from a wallet whose policy has no allowed_domains.';
  return { ...violation, message };
}

export function blockEscrow(services: Services, escrowId: string, signal: AbortSignal): Promise<void> {
  return recordRefusal(services, { read: (db) => readEscrow(db, escrowId), signal }, (tx, spend, change) => {
    const violation = spend.violation && inEscrowTerms(spend.violation);
    return transition(services, tx, saveSpend(tx, spend, { violation }), change);
  });
}
