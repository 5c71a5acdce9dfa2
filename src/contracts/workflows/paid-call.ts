/** The longest that an agent may let a seller take over the paid request. */
export const MAX_TIMEOUT_SECONDS = 300;

/** How the seller answered the paid request. */
export interface SellerAnswer {
  /** Null if no status came. */
  statusCode: number | null;
  /** The seller has refused a hold that was not final yet. Its response is not stored. */
  isEarly?: boolean;
  /** Nothing could be signed, so the seller was not called. */
  isUnsigned?: boolean;
}

/** Where a call stands before it is signed. `stale`: the seller must be asked for its price again. */
export type Readiness = 'ready' | 'wait' | 'stale';

export interface CallInput {
  paymentId: string;
  /** Set when the transfer is offered again, now that its hold is final. */
  isSecond?: boolean;
}

/** `callerBy`: the offer is too old, and a caller must bring a new one by then, in milliseconds since the epoch. */
export type Issuing = 'signed' | 'wait' | { callerBy: number };
