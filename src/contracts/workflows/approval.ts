/** The signals of a payment or an escrow that waits for a person. Each takes `{ reason? }`. */
export const APPROVE_SIGNAL = 'approve';
export const REJECT_SIGNAL = 'reject';
/** Tells a payment or an escrow that waits that Postgres has news of it. Takes nothing. */
export const RECHECK_SIGNAL = 'recheck';
export const MAX_REASON_LENGTH = 500;
/** Of `by`, the name that a signal or an Update may give for its sender. */
export const MAX_SENDER_NAME = 100;

export interface Decision {
  status: 'approved' | 'rejected' | 'timed_out';
  reason: string | null;
  /** Sealed by the API, and says which key decided. A signal from anyone else has none that opens. */
  by?: string;
}

/** What the policy check found. `failed` passed the policy and cannot be paid, as for lack of funds. */
export type Verdict =
  | { status: 'allowed'; via?: string }
  | { status: 'awaiting_approval'; expiresAt: number }
  | { status: 'blocked'; rule: string }
  | { status: 'failed' };
