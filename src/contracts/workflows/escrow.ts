/** The workflow `escrow/<id>` also takes `approve` and `reject` while it waits for a person. */
export const RELEASE_SIGNAL = 'release';
export const DISPUTE_SIGNAL = 'dispute';
export const RESOLVE_SIGNAL = 'resolve';
export const STATUS_QUERY = 'status';
/** Makes the workflow look at the chain, and at the requests that the API has stored. Takes nothing. */
export const WAKE_SIGNAL = 'wake';

/** The longest proof for which `release_escrow` is sure to fit in a transaction. */
export const MAX_PROOF_BYTES = 512;

export interface ReleaseSignal {
  /** UTF-8 text whose SHA-256 is the escrow's `proof_hash`. Without it the release is the sender's. */
  proof?: string | null;
}

export interface DisputeSignal {
  reason: string;
}

export interface ResolveSignal {
  outcome: 'release' | 'refund';
}

export type EscrowAction =
  | ({ name: typeof RELEASE_SIGNAL } & ReleaseSignal)
  | ({ name: typeof DISPUTE_SIGNAL } & DisputeSignal)
  | ({ name: typeof RESOLVE_SIGNAL } & ResolveSignal);

export const ESCROW_STATUSES = [
  'pending',
  'awaiting_approval',
  'blocked',
  'failed',
  'locked',
  'disputed',
  'released',
  'refunded',
] as const;
export type EscrowStatus = (typeof ESCROW_STATUSES)[number];

/** Why an action was turned down. */
export interface Objection {
  code:
    | 'malformed'
    | 'too_many_signals'
    | 'invalid_proof'
    | 'escrow_not_open'
    | 'escrow_expired'
    | 'escrow_disputed'
    | 'escrow_not_disputed'
    | 'chain_refused';
  message: string;
}

export interface TurnedDownSignal extends Objection {
  signal: EscrowAction['name'];
  /** ISO 8601. */
  at: string;
}

/** The answer to the `status` query. */
export interface EscrowReport {
  status: EscrowStatus;
  /** ISO 8601, on the chain's clock. Null until the funds are locked. */
  deadline: string | null;
  /** How many signals wait for their turn. */
  queued: number;
  /** The latest ones, oldest first. */
  turned_down: TurnedDownSignal[];
  turned_down_count: number;
}

/** A signal that waits for its turn. `key` makes its transaction happen once. */
export interface QueuedSignal {
  key: string;
  action: EscrowAction;
}

/** An action that came by the API. Its proof or reason stays in Postgres, out of the history. */
export interface StoredRequest {
  requestId: string;
  name: EscrowAction['name'];
}

/** What an activity tells the workflow of its escrow. */
export interface EscrowProgress {
  status: EscrowStatus;
  deadline: string | null;
  /** How long the chain's clock has yet to run until a refund is worth trying. */
  remainingMs: number;
  /** The oldest request that has no answer yet. */
  request: StoredRequest | null;
}

/** What came of a request or a signal. */
export interface Acted {
  objection: Objection | null;
  progress: EscrowProgress;
}

/** What one run of the workflow hands to the next. */
export interface CarriedSignals extends Omit<EscrowReport, 'queued'> {
  queue: QueuedSignal[];
}

export interface EscrowInput {
  escrowId: string;
  /** For the operator who reads the history. */
  amount: string;
  carried?: CarriedSignals;
}

export function isOpen(status: EscrowStatus): boolean {
  return status === 'locked' || status === 'disputed';
}

export function notOpen(status: EscrowStatus): Objection {
  return { code: 'escrow_not_open', message: `The escrow holds no funds: its status is ${status}.` };
}

/** Whether the chain has taken an open escrow further. An escrow only moves forwards, so a node that lags undoes nothing. */
export function hasMovedOn(booked: EscrowStatus, onChain: EscrowStatus): boolean {
  return isOpen(booked) && onChain !== booked && onChain !== 'locked';
}
