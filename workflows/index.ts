// An export's name is its workflow type in Temporal.
export * from './deposit.js';
export * from './escrow.js';
export * from './export.js';
export * from './finality.js';
export * from './ledger.js';
export * from './paid-call.js';
export * from './payment.js';
export * from './payment-batch.js';
export * from './policy.js';
export * from './retired.js';
export * from './sale.js';
export * from './session.js';
export * from './transfer.js';
export * from './wallet.js';
export * from './webhooks.js';
