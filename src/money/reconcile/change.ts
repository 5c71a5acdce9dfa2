/** One correction of the books. Finding it changes nothing; `apply` does, and is safe to repeat. */
export interface Change {
  kind: 'wallet' | 'payment' | 'escrow' | 'transfer' | 'deposit' | 'treasury' | 'workflow';
  id: string;
  message: string;
  apply(): Promise<unknown>;
}
