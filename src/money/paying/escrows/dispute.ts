// What happens in a dispute without touching the chain.

import type { Objection } from '../../../contracts/workflows/escrow.js';
import type { EscrowRow } from '../../../store/spends.js';
import type { Services } from '../../services.js';
import { updateSpend } from '../spends/update.js';
import { lockParties } from './follow.js';
import type { RequestRow } from './requests.js';
import { evidenceAfter, hasEvidenceOf, objectionTo } from './rules.js';

/** How long before a dispute's deadline its parties are warned. */
const WARNING_SECONDS = 86_400;

/** Returns why the evidence was turned down, if it was. It is added once for its request. */
export function addEvidence(
  services: Services,
  escrow: EscrowRow,
  request: RequestRow,
): Promise<Objection | null> {
  return services.db.transaction(async (tx) => {
    const { spend: row, wallet } = await lockParties(tx, escrow);
    if (hasEvidenceOf(row, request)) return null;
    const objection = objectionTo(request.action, row);
    if (objection) return objection;
    const changes = { evidence: evidenceAfter(row, request) };
    await updateSpend(services, tx, wallet, { row, changes, event: 'escrow.evidence_added' });
    return null;
  });
}

/** Returns when the warning is due on the chain's clock, while it has not been given. */
export function warningTime({ status, is_warned, deadline }: EscrowRow): number | undefined {
  return status === 'disputed' && !is_warned ? Number(deadline) - WARNING_SECONDS : undefined;
}

export async function warnIfDue(services: Services, escrow: EscrowRow, now: number): Promise<EscrowRow> {
  if (now < (warningTime(escrow) ?? Infinity) || now >= Number(escrow.deadline)) return escrow;
  return services.db.transaction(async (tx) => {
    const { spend: row, wallet } = await lockParties(tx, escrow);
    if (warningTime(row) === undefined) return row;
    return updateSpend(services, tx, wallet, { row, changes: { is_warned: true }, event: 'escrow.expiring' });
  });
}
