import type { Decision, Verdict } from '../contracts/approval.js';
import type { Violation } from '../schemas/spend.js';
import type { Services } from '../services.js';
import { admit, decide, type OnVerdict } from '../spending/admit.js';
import { writeViolation } from '../spending/ledger.js';
import { blockedEventType } from '../spending/refusal.js';
import { lockSpend, saveSpend } from '../spending/store.js';
import { readEscrow, transition } from './store.js';

function followVerdict(services: Services): OnVerdict {
  return async (tx, { spend }, failure) => {
    if (failure) {
      await transition(services, tx, spend, { changes: { status: 'failed', failure } });
    } else if (spend.state === 'awaiting_approval') {
      await transition(services, tx, spend, {
        changes: { status: 'awaiting_approval' },
        event: 'approval.requested',
      });
    } else if (spend.approval) {
      await transition(services, tx, spend, { changes: { status: 'pending' } });
    }
  };
}

export function admitEscrow(services: Services, escrowId: string): Promise<Verdict> {
  return admit(services, escrowId, followVerdict(services));
}

export function decideEscrow(services: Services, escrowId: string, decision: Decision): Promise<Verdict> {
  return decide(services, escrowId, decision, followVerdict(services));
}

/** The rule's own message asks for an endpoint, which an escrow cannot have. */
function inEscrowTerms(violation: Violation): Violation {
  if (violation.rule !== 'domain_not_allowed') return violation;
  const message =
    'The policy allows only listed domains, and an escrow has no domain. Open it from a wallet whose policy has no allowed_domains.';
  return { ...violation, message };
}

/** An escrow is called blocked only once its refusal is on the chain, so that the answer can name the record. */
export async function blockEscrow(services: Services, escrowId: string, signal: AbortSignal): Promise<void> {
  const escrow = await readEscrow(services.db, escrowId);
  if (escrow.status === 'blocked' || !escrow.violation) return;
  const violation = inEscrowTerms(escrow.violation);
  const written = await writeViolation(services, escrow, signal);

  await services.db.transaction(async (tx) => {
    const locked = await lockSpend(tx, escrowId);
    if ((await readEscrow(tx, escrowId)).status === 'blocked') return;
    const record = written ? { record_address: written.address } : { sequence: null };
    const spend = saveSpend(tx, locked.spend, { ...record, violation });
    const landing = written ? { signature: written.signature, slot: BigInt(written.slot) } : {};
    await transition(services, tx, spend, {
      changes: { status: 'blocked', ...landing },
      event: blockedEventType(violation),
    });
  });
}
