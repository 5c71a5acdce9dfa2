// An export's name is its workflow type in Temporal.
export * from './credential.js';
export * from './deposit.js';
export * from './escrow.js';
export * from './export.js';

export * from './ledger.js';
export * from './payment.js';
export * from './payment-batch.js';
export * from './policy.js';
export * from './purchase.js';
export * from './refill.js';
export * from './released/finality.js';
export * from './released/jobs.js';
export * from './released/paid-call.js';
export * from './reversal.js';
export * from './sale.js';
export * from './session.js';
export * from './transfer.js';
export * from './wallet.js';
export * from './webhooks.js';
