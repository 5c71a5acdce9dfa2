import { cancellationSignal } from '@temporalio/activity';
import type { Decision, Verdict } from '../src/contracts/approval.js';
import type { EscrowProgress, Objection, QueuedSignal } from '../src/contracts/escrow.js';
import { actOnEscrow } from '../src/escrows/act.js';
import { admitEscrow, blockEscrow, decideEscrow } from '../src/escrows/admit.js';
import { lockEscrow } from '../src/escrows/lock.js';
import { answerRequest, requestedAction } from '../src/escrows/requests.js';
import { watchEscrow } from '../src/escrows/watch.js';
import type { Services } from '../src/services.js';

interface Subject {
  escrowId: string;
}

interface Acted {
  objection: Objection | null;
  progress: EscrowProgress;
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
  async function act({ escrowId, ...signal }: Subject & QueuedSignal): Promise<Acted> {
    const objection = await actOnEscrow(services, escrowId, signal, cancellationSignal());
    return { objection, progress: await watchEscrow(services, escrowId, cancellationSignal()) };
  }

  return {
    admitEscrow: ({ escrowId }) => admitEscrow(services, escrowId),
    decideEscrow: ({ escrowId, decision }) => decideEscrow(services, escrowId, decision),
    blockEscrow: ({ escrowId }) => blockEscrow(services, escrowId, cancellationSignal()),
    lockEscrow: ({ escrowId }) => lockEscrow(services, escrowId, cancellationSignal()),
    watchEscrow: ({ escrowId }) => watchEscrow(services, escrowId, cancellationSignal()),
    actOnEscrowSignal: act,
    async actOnEscrowRequest({ escrowId, requestId }) {
      const action = await requestedAction(services, requestId);
      const { objection, progress } = await act({ escrowId, key: requestId, action });
      const request = await answerRequest(services, escrowId, requestId, objection);
      return { objection, progress: { ...progress, request } };
    },
  };
}
