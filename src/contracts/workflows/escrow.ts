/** Each is a route, a signal and an Update. The workflow also takes `approve` and `reject` while it waits for a person. */
export const ESCROW_ACTIONS = ['release', 'dispute', 'evidence', 'resolve', 'concede'] as const;
export const STATUS_QUERY = 'status';
/** Makes the workflow look at the chain, and at the requests that the API has stored. Takes nothing. */
export const WAKE_SIGNAL = 'wake';

/** The longest proof for which `release_escrow` is sure to fit in a transaction. */
export const MAX_PROOF_BYTES = 512;

export const MAX_EVIDENCE_TEXT = 2000;
export const MAX_EVIDENCE_URL = 2048;
/** For each party, and for those who name none, so that nobody can use up another's room. */
export const MAX_EVIDENCE_EACH = 10;
export const MAX_EVIDENCE_IN_DISPUTE = 5;
export const EVIDENCE_URL = /^[Hh][Tt][Tt][Pp][Ss]?:\/\/[^\s/]\S*$/;
export const SHA256_HEX = /^[0-9a-fA-F]{64}$/;

export type Party = 'sender' | 'receiver';

interface Signed {
  /** Who sends it. It is shown as unverified. */
  by?: string | null;
}

export interface Exhibit {
  text: string;
  /** Is never fetched. */
  url?: string | null;
  sha256?: string | null;
}

export interface ReleaseSignal extends Signed {
  /** UTF-8 text whose SHA-256 is the escrow's `proof_hash`. Without it the release is the sender's. */
  proof?: string | null;
}

export interface DisputeSignal extends Signed {
  reason: string;
  evidence?: Exhibit[] | null;
  /** Whose evidence it is. */
  party?: Party | null;
}

export interface EvidenceSignal extends Exhibit, Signed {
  party?: Party | null;
}

export interface ResolveSignal extends Signed {
  outcome: 'release' | 'refund' | 'split';
  /** Of a split: the receiver's part, in USDC. */
  amount?: string | null;
  reason?: string | null;
}

export interface ConcedeSignal extends Signed {
  party: Party;
  reason?: string | null;
}

/** What changes an escrow on its network. */
export type ChainAction =
  | ({ name: 'release' } & ReleaseSignal)
  | ({ name: 'dispute' } & DisputeSignal)
  | ({ name: 'resolve' } & ResolveSignal)
  | ({ name: 'concede' } & ConcedeSignal);

export type EscrowAction = ChainAction | ({ name: 'evidence' } & EvidenceSignal);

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
    | 'unknown_signal'
    | 'too_many_signals'
    | 'invalid_request'
    | 'too_much_evidence'
    | 'program_outdated'
    | 'invalid_proof'
    | 'escrow_not_open'
    | 'escrow_expired'
    | 'escrow_disputed'
    | 'escrow_not_disputed'
    | 'chain_refused';
  message: string;
}

export interface TurnedDownSignal extends Objection {
  signal: string;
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
export interface QueuedSignal<Action extends EscrowAction = EscrowAction> {
  key: string;
  action: Action;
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
  /** How long the chain's clock has yet to run until a warning or a refund is due. */
  remainingMs: number;
  /** Rises with each event that changes no status. Released histories lack it. */
  notices?: number;
  /** The oldest request that has no answer yet. */
  request: StoredRequest | null;
}

/** What came of a request or a signal. */
export interface Acted {
  objection: Objection | null;
  progress: EscrowProgress;
  /** As the API shows it, for an Update. */
  escrow?: object;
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
