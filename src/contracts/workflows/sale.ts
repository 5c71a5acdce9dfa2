/** How long an upstream has for its reply, unless its endpoint says otherwise. A payment on Solana cannot wait for longer. */
export const DEFAULT_UPSTREAM_SECONDS = 20;

export interface SaleInput {
  saleId: string;
  amount: string;
  /** Whether the API first fetches and stores the buyer's reply. It then stops the workflow's timer. */
  hasReply: boolean;
  /** How long the upstream may take. */
  timeoutSeconds?: number;
}

export interface SaleOutcome {
  status: 'settled' | 'failed';
  signature: string | null;
  /** The code of the failure. */
  reason?: string;
}
