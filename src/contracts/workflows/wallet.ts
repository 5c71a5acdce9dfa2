export interface WalletChangeInput {
  walletId: string;
}

export interface FlushInput {
  walletId: string;
  /** Names this flush. It does nothing if another has been scheduled since. */
  keeper: string;
  /** Milliseconds since the epoch. */
  dueAt: number;
}

export interface TransferInput {
  transferId: string;
}

export interface RefillInput {
  refillId: string;
}

export type RefillResult =
  | { status: 'refilled' | 'not_needed' }
  /** `isNews` says that an event has announced it. */
  | { status: 'failed'; cause: string; isNews: boolean };

export interface PolicyChangeInput {
  policyId: string;
  version: number;
  /** Milliseconds since the epoch, if the policy has yet to expire. */
  expiresAt: number | null;
  /** Whether the version before this one may still be waiting for its date. */
  replacesTimer: boolean;
}

export interface SessionInput {
  sessionId: string;
  /** Milliseconds since the epoch. */
  expiresAt: number;
}

export interface DepositInput {
  depositId: string;
}

/** Tells a workflow that waits for a date to stop waiting. */
export const STOP_TIMER_SIGNAL = 'stopTimer';
