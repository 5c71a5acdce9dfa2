import { workflowIds } from './workflow-ids.js';

/** One webhook's queue for one agent, for the organisation's own events, or for tests. */
export interface LaneKey {
  webhookId: string;
  lane: string;
}

export interface DeliveryInput extends LaneKey {
  deliveryId: string;
  /** Set when an attempt has already failed, so that the workflow begins with the wait. */
  setback?: Setback;
}

/** Why a lane stands still. `error` is a new failure's status or code, never the receiver's own words. */
export type Setback =
  | { state: 'waiting'; error?: string; failures: number; waitMs: number }
  | { state: 'paused'; error?: string };

export type LaneResult =
  | Setback
  /** The lane is empty, or has gone to the workflow of a later delivery. */
  | { state: 'done' }
  /** The sender's time is up and the lane has more. */
  | { state: 'more' }
  /** Another sender holds the lane, or the webhook has its share of this worker's slots. */
  | { state: 'busy' };

/** What a delivery workflow answers to the query `status`. */
export interface DeliveryState {
  state: 'sending' | 'waiting' | 'paused' | 'done';
  error: string | null;
  nextAttemptAt: string | null;
}

export interface DegradedInput {
  webhookId: string;
  /** Which of the webhook's outages this workflow watches. */
  outage: number;
  isAnnounced?: boolean;
}

/** `retry` and `skip` are an operator's. `wake` only says that Postgres has news. */
export const DELIVERY_SIGNALS = { retry: 'retry', skip: 'skip', wake: 'wake' } as const;

/** A workflow id runs once, so a delivery that is sent anew gets a numbered one. */
export function deliveryWorkflowId(deliveryId: string, run: number): string {
  return workflowIds.delivery(run === 1 ? deliveryId : `${deliveryId}/${run}`);
}

/** What the workflow ids of a webhook's outages, and so the subjects of their events, begin with. */
export function outagePrefix(webhookId: string): string {
  return `webhook/${webhookId}/degraded-`;
}

export function degradedWorkflowId({ webhookId, outage }: DegradedInput): string {
  return outagePrefix(webhookId) + outage;
}
