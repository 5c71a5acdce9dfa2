import { APPROVE_SIGNAL, REJECT_SIGNAL } from '../../contracts/workflows/approval.js';
import {
  DISPUTE_SIGNAL,
  type DisputeSignal,
  type EscrowReport,
  RELEASE_SIGNAL,
  RESOLVE_SIGNAL,
  type ReleaseSignal,
  type ResolveSignal,
  STATUS_QUERY,
} from '../../contracts/workflows/escrow.js';
import { workflowIds } from '../../contracts/workflows/workflow-ids.js';
import type { DecisionParams } from './types.js';

/** What is used of a `Client` of `@temporalio/client`, so that any version of it fits. */
export interface TemporalClient {
  workflow: {
    getHandle(workflowId: string): {
      signal(name: string, argument: object): Promise<void>;
      query(name: string): Promise<unknown>;
    };
  };
}

/** A signal resolves once Temporal has stored it. `status` tells what came of it. */
export interface EscrowWorkflow {
  release(signal?: ReleaseSignal): Promise<void>;
  dispute(signal: DisputeSignal): Promise<void>;
  resolve(signal: ResolveSignal): Promise<void>;
  approve(signal?: DecisionParams): Promise<void>;
  reject(signal?: DecisionParams): Promise<void>;
  status(): Promise<EscrowReport>;
}

/** The signals and the query of an escrow's workflow. What a signal carries is readable in its history. */
export function escrowWorkflow(client: TemporalClient, escrowId: string): EscrowWorkflow {
  const handle = client.workflow.getHandle(workflowIds.escrow(escrowId));
  return {
    release: (signal = {}) => handle.signal(RELEASE_SIGNAL, signal),
    dispute: (signal) => handle.signal(DISPUTE_SIGNAL, signal),
    resolve: (signal) => handle.signal(RESOLVE_SIGNAL, signal),
    approve: (signal = {}) => handle.signal(APPROVE_SIGNAL, signal),
    reject: (signal = {}) => handle.signal(REJECT_SIGNAL, signal),
    status: () => handle.query(STATUS_QUERY) as Promise<EscrowReport>,
  };
}
