export const workflowIds = {
  payment: (paymentId: string): string => `payment/${paymentId}`,
  batch: (batchId: string): string => `batch/${batchId}`,
  ledger: (walletId: string, flushId: string): string => `ledger/${walletId}/${flushId}`,
  /** Of a payment, a transfer or a sale that a reorg has undone. */
  reversal: (subjectId: string): string => `reversal/${subjectId}`,
  /** Of a call that turns out undelivered after its payment has settled. */
  undelivered: (paymentId: string): string => `undelivered/${paymentId}`,
  escrow: (escrowId: string): string => `escrow/${escrowId}`,
  delivery: (deliveryId: string): string => `delivery/${deliveryId}`,
  /** `change` tells the changes of one wallet apart: `created`, `policy-3`, `status-2`. */
  wallet: (walletId: string, change: string): string => `wallet/${walletId}/${change}`,
  transfer: (transferId: string): string => `transfer/${transferId}`,
  refill: (refillId: string): string => `refill/${refillId}`,
  policy: (policyId: string, version: number): string => `policy/${policyId}/${version}`,
  session: (sessionId: string): string => `session/${sessionId}`,
  export: (exportId: string): string => `export/${exportId}`,
  deposit: (depositId: string): string => `deposit/${depositId}`,
  sale: (saleId: string): string => `sale/${saleId}`,
};
