import { cancellationSignal } from '@temporalio/activity';
import type { Decision, Verdict } from '../src/contracts/workflows/approval.js';
import type { Acted, EscrowProgress, QueuedSignal } from '../src/contracts/workflows/escrow.js';
import { actOnRequest, actOnSignal } from '../src/money/escrows/act.js';
import { admitEscrow, blockEscrow, decideEscrow } from '../src/money/escrows/admit.js';
import { lockEscrow } from '../src/money/escrows/lock.js';
import { watchEscrow } from '../src/money/escrows/watch.js';
import type { Services } from '../src/money/services.js';

interface Subject {
  escrowId: string;
}

export interface EscrowActivities {
  admitEscrow(input: Subject): Promise<Verdict>;
  decideEscrow(input: Subject & { decision: Decision }): Promise<Verdict>;
  blockEscrow(input: Subject): Promise<void>;
  lockEscrow(input: Subject): Promise<void>;
  watchEscrow(input: Subject): Promise<EscrowProgress>;
  actOnEscrowSignal(input: Subject & QueuedSignal): Promise<Acted>;
  actOnEscrowRequest(input: Subject & { requestId: string }): Promise<Acted>;
}

export function escrowActivities(services: Services): EscrowActivities {
  return {
    admitEscrow: ({ escrowId }) => admitEscrow(services, escrowId),
    decideEscrow: ({ escrowId, decision }) => decideEscrow(services, escrowId, decision),
    blockEscrow: ({ escrowId }) => blockEscrow(services, escrowId, cancellationSignal()),
    lockEscrow: ({ escrowId }) => lockEscrow(services, escrowId, cancellationSignal()),
    watchEscrow: ({ escrowId }) => watchEscrow(services, escrowId, cancellationSignal()),
    actOnEscrowSignal: (input) => actOnSignal(services, input, cancellationSignal()),
    actOnEscrowRequest: (input) => actOnRequest(services, input, cancellationSignal()),
  };
}
