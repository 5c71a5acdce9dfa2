import { cancellationSignal } from '@temporalio/activity';
import type { Decision, Verdict } from '../src/contracts/approval.js';
import type { EscrowProgress, Objection, QueuedSignal } from '../src/contracts/escrow.js';
import { actOnEscrow } from '../src/escrows/act.js';
import { admitEscrow, blockEscrow, decideEscrow } from '../src/escrows/admit.js';
import { lockEscrow } from '../src/escrows/lock.js';
import { answerRequest, storeAction, storedRequest } from '../src/escrows/requests.js';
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
  async function act({ escrowId, requestId }: Subject & { requestId: string }): Promise<Acted> {
    const { action, is_answered, objection: earlier } = await storedRequest(services, requestId);
    const objection = is_answered
      ? earlier
      : await actOnEscrow(services, escrowId, { key: requestId, action }, cancellationSignal());
    const progress = await watchEscrow(services, escrowId, cancellationSignal());
    return {
      objection,
      progress: { ...progress, request: await answerRequest(services, escrowId, requestId, objection) },
    };
  }

  return {
    admitEscrow: ({ escrowId }) => admitEscrow(services, escrowId),
    decideEscrow: ({ escrowId, decision }) => decideEscrow(services, escrowId, decision),
    blockEscrow: ({ escrowId }) => blockEscrow(services, escrowId, cancellationSignal()),
    lockEscrow: ({ escrowId }) => lockEscrow(services, escrowId, cancellationSignal()),
    watchEscrow: ({ escrowId }) => watchEscrow(services, escrowId, cancellationSignal()),
    async actOnEscrowSignal({ escrowId, ...signal }) {
      await storeAction(services, services.db, escrowId, signal);
      return act({ escrowId, requestId: signal.key });
    },
    actOnEscrowRequest: act,
  };
}
