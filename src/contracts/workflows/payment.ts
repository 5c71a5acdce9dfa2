export interface PaymentInput {
  paymentId: string;
  /** Set for a direct payment on Solana whose wallet is compact, or busy with other payments. */
  isOneStep?: boolean;
  /** The remaining fields are for the operator who reads the history. */
  amount: string;
  to: string;
  domain: string | null;
  parentId: string | null;
}

export interface PaymentOutcome {
  status: 'settled' | 'blocked' | 'failed';
  /** The rule that blocked it, or the code of its failure. */
  cause?: string;
  signature?: string;
  recordAddress?: string;
}

export interface PaymentBatchInput {
  batchId: string;
}

/** How many of a batch's payments have each status. */
export type BatchTally = Record<string, number>;
