import type { Labels } from './temporal.js';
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

/** What an operator reads of a delivery that waits. It holds no secret, and of the URL only the host. */
export interface DeliveryFacts {
  host: string;
  eventType: string;
  /** The start of the last reply. */
  reply: string;
  behind: number;
  /** Its page in the dashboard. */
  link: string;
}

/** Why a lane is not sending. `error` is a new failure's status or code. */
export type Setback = { error?: string; facts?: DeliveryFacts } & (
  | { state: 'waiting'; failures: number; waitMs: number }
  | { state: 'paused' }
  /** It is due, and the webhook's pace allows no request yet. */
  | { state: 'queued'; waitMs: number }
);

export type LaneResult =
  | Setback
  /** The lane is empty, or has gone to another workflow. */
  | { state: 'done'; isEmptied?: true }
  /** The sender's time is up and the lane has more. */
  | { state: 'more' }
  /** Another sender holds the lane, or the webhook has its share of this worker's slots. */
  | { state: 'busy' };

export type BacklogResult = { state: 'done' | 'more' } | { state: 'held'; waitMs: number };

/** Where one delivery stood when its event's workflow last looked. */
export interface DeliveryReport {
  webhookId: string;
  eventType: string;
  state: 'sent' | 'sending' | 'failed' | 'queued' | 'paused' | 'skipped';
  /** The delivery at the front of its lane. */
  behind?: string;
  /** The workflow that it waits for. */
  workflowId?: string;
}

/** The labels by which a subject's events can be found. Released histories lack `deliveries`. */
export type FirstSent = Labels & { deliveries?: DeliveryReport[] };

/** What a delivery workflow returns for the query `status`. */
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

export interface ProbeInput extends DegradedInput {
  isDue: boolean;
  action?: 'resume' | 'retry';
  by?: string;
}

export interface OutageFacts {
  host: string;
  reason: string;
  isProbed: boolean;
  waiting: number;
  link: string;
}

/** `wake` only says that Postgres has news. The others are an operator's. */
export const DELIVERY_SIGNALS = { retry: 'retry', skip: 'skip', resume: 'resume', wake: 'wake' } as const;

/** A workflow id runs once, so a delivery that is sent anew gets a numbered one. */
export function deliveryWorkflowId(deliveryId: string, run: number): string {
  return workflowIds.delivery(run === 1 ? deliveryId : `${deliveryId}/${run}`);
}

/** What the ids of the workflows about a webhook, and so the subjects of their events, begin with. */
export function webhookPrefix(webhookId: string): string {
  return `webhook/${webhookId}/`;
}

export function degradedWorkflowId({ webhookId, outage }: DegradedInput): string {
  return `${webhookPrefix(webhookId)}degraded-${outage}`;
}

export function backlogWorkflowId(webhookId: string): string {
  return `${webhookPrefix(webhookId)}backlog`;
}
