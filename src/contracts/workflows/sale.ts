/** How long an upstream has for its whole reply. */
export const UPSTREAM_TIMEOUT_MS = 20_000;

export interface SaleInput {
  saleId: string;
  amount: string;
  /** Whether the API first fetches and stores the buyer's reply. It then stops the workflow's timer. */
  hasReply: boolean;
}

export interface SaleOutcome {
  status: 'settled' | 'failed';
  signature: string | null;
  /** The code of the failure. */
  reason?: string;
}
