import { formatAmount } from '../../contracts/amount.js';
import { type EscrowInput, WAKE_SIGNAL } from '../../contracts/workflows/escrow.js';
import type { WorkflowStart } from '../../contracts/workflows/temporal.js';
import { workflowIds } from '../../contracts/workflows/workflow-ids.js';
import type { Services } from '../services.js';
import type { EscrowRow } from './store.js';

export function workflowOf(escrow: EscrowRow): WorkflowStart {
  const amount = formatAmount(escrow.amount);
  return {
    type: 'escrow',
    id: workflowIds.escrow(escrow.id),
    input: { escrowId: escrow.id, amount } satisfies EscrowInput,
    labels: { AgentId: escrow.agent_id },
    summary: `${amount} USDC in escrow for ${escrow.to_agent_id}`,
  };
}

/**
 * Has an escrow's workflow look at the chain and its requests. One that was terminated starts again, so that the
 * funds are watched. One that has completed needs no call: it answered every request first.
 */
export async function wakeEscrow({ workflows }: Services, escrow: EscrowRow): Promise<void> {
  await workflows.signalWithStart(workflowOf(escrow), WAKE_SIGNAL);
}
