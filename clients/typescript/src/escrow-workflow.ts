import type { Escrow } from '../../../src/contracts/schemas/escrow.js';
import { APPROVE_SIGNAL, REJECT_SIGNAL } from '../../../src/contracts/workflows/approval.js';
import {
  type ConcedeSignal,
  type DisputeSignal,
  type EscrowAction,
  type EscrowReport,
  type EvidenceSignal,
  type ReleaseSignal,
  type ResolveSignal,
  STATUS_QUERY,
} from '../../../src/contracts/workflows/escrow.js';
import { workflowIds } from '../../../src/contracts/workflows/workflow-ids.js';
import type { DecisionParams } from './types.js';

/** What is used of a `Client` of `@temporalio/client`, so that any version of it fits. */
export interface TemporalClient {
  workflow: {
    getHandle(workflowId: string): {
      signal(name: string, argument: object): Promise<void>;
      query(name: string): Promise<unknown>;
      executeUpdate?(name: string, options: { args: [object] }): Promise<unknown>;
    };
  };
}

/** A signal resolves once Temporal has stored it. `status` tells what came of it. */
export interface EscrowWorkflow {
  release(signal?: ReleaseSignal): Promise<void>;
  dispute(signal: DisputeSignal): Promise<void>;
  evidence(signal: EvidenceSignal): Promise<void>;
  resolve(signal: ResolveSignal): Promise<void>;
  concede(signal: ConcedeSignal): Promise<void>;
  /** Sends an action as an Update. Resolves with the escrow, or rejects with a `cause` whose `type` is the route's code. */
  update(action: EscrowAction): Promise<Escrow>;
  approve(signal?: DecisionParams): Promise<void>;
  reject(signal?: DecisionParams): Promise<void>;
  status(): Promise<EscrowReport>;
}

/** The signals, Updates and query of an escrow's workflow. What a signal carries is readable in its history. */
export function escrowWorkflow(client: TemporalClient, escrowId: string): EscrowWorkflow {
  const handle = client.workflow.getHandle(workflowIds.escrow(escrowId));
  return {
    release: (signal = {}) => handle.signal('release', signal),
    dispute: (signal) => handle.signal('dispute', signal),
    evidence: (signal) => handle.signal('evidence', signal),
    resolve: (signal) => handle.signal('resolve', signal),
    concede: (signal) => handle.signal('concede', signal),
    async update({ name, ...body }) {
      if (!handle.executeUpdate) throw new TypeError('This Temporal client is too old to send Updates.');
      return (await handle.executeUpdate(name, { args: [body] })) as Escrow;
    },
    approve: (signal = {}) => handle.signal(APPROVE_SIGNAL, signal),
    reject: (signal = {}) => handle.signal(REJECT_SIGNAL, signal),
    status: () => handle.query(STATUS_QUERY) as Promise<EscrowReport>,
  };
}
