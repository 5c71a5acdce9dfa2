import type { Decision, Verdict } from '../src/contracts/workflows/approval.js';
import type { Acted, EscrowProgress, QueuedSignal } from '../src/contracts/workflows/escrow.js';
import type { Waiting } from '../src/contracts/workflows/temporal.js';
import { actOnRequest, actOnSignal, lockEscrow, watchEscrow } from '../src/money/paying/escrows/steps.js';
import { checkSpend } from '../src/money/paying/spends/admit.js';
import { decide } from '../src/money/paying/spends/decide.js';
import { recordViolation } from '../src/money/paying/spends/violations.js';
import type { Services } from '../src/money/services.js';
import { readEscrow } from '../src/store/spends.js';
import { patiently } from './patience.js';
import { endingTurn } from './turn.js';

interface Named {
  escrowId: string;
}

export interface EscrowActivities {
  admitEscrow(input: Named): Promise<Verdict>;
  decideEscrow(input: Named & { decision: Decision }): Promise<Verdict>;
  blockEscrow(input: Named): Promise<unknown>;
  lockEscrow(input: Named): Promise<unknown>;
  watchEscrow(input: Named): Promise<EscrowProgress | Waiting>;
  actOnEscrowSignal(input: Named & QueuedSignal & { isUpdate?: boolean }): Promise<Acted | Waiting>;
  actOnEscrowRequest(input: Named & { requestId: string }): Promise<Acted | Waiting>;
}

export function escrowActivities(services: Services): EscrowActivities {
  return {
    admitEscrow: ({ escrowId }) => endingTurn(services, checkSpend(services, escrowId, readEscrow)),
    decideEscrow: ({ escrowId, decision }) => decide(services, escrowId, readEscrow, decision),
    blockEscrow: ({ escrowId }) =>
      patiently(async (signal) => {
        await recordViolation(services, escrowId, readEscrow, signal);
      }),
    lockEscrow: ({ escrowId }) => patiently((signal) => lockEscrow(services, escrowId, signal)),
    watchEscrow: ({ escrowId }) => patiently((signal) => watchEscrow(services, escrowId, signal)),
    actOnEscrowSignal: (input) => patiently((signal) => actOnSignal(services, input, signal)),
    actOnEscrowRequest: (input) => patiently((signal) => actOnRequest(services, input, signal)),
  };
}
