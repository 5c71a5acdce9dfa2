import type { Waiting } from '../src/contracts/workflows/temporal.js';
import type {
  FlushInput,
  RefillInput,
  RefillResult,
  TransferInput,
  WalletChangeInput,
} from '../src/contracts/workflows/wallet.js';
import { syncPolicy } from '../src/money/admin/policies/changes.js';
import { expirePolicy } from '../src/money/admin/policies/expiry.js';
import { makeRefill } from '../src/money/paying/refills/fund.js';
import { makeTransfer } from '../src/money/paying/transfers/settle.js';
import { endSession } from '../src/money/policy/sessions/store.js';
import type { Services } from '../src/money/services.js';
import { patiently } from './patience.js';

export interface WalletActivities {
  syncWallet(input: WalletChangeInput): Promise<unknown>;
  /** Flushes a wallet's ledger. */
  tendLedger(input: Omit<FlushInput, 'dueAt'>): Promise<unknown>;
  makeTransfer(input: TransferInput): Promise<{ status: string; signature: string | null } | Waiting>;
  makeRefill(input: RefillInput): Promise<RefillResult | Waiting>;
  syncPolicy(input: { policyId: string }): Promise<unknown>;
  expirePolicy(input: { policyId: string; expiresAt: number }): Promise<boolean>;
  expireSession(input: { sessionId: string }): Promise<void>;
}

export function walletActivities(services: Services): WalletActivities {
  return {
    syncWallet: ({ walletId }) =>
      patiently(async (signal) => {
        await services.networks.notary?.syncWallet(walletId, signal);
      }),
    tendLedger: (input) => patiently(async (signal) => services.networks.notary?.flush(input, signal)),
    makeTransfer: ({ transferId }) => patiently((signal) => makeTransfer(services, transferId, signal)),
    makeRefill: ({ refillId }) => makeRefill(services, refillId),
    syncPolicy: ({ policyId }) => patiently((signal) => syncPolicy(services, policyId, signal)),
    expirePolicy: ({ policyId, expiresAt }) => expirePolicy(services, policyId, expiresAt),
    expireSession: ({ sessionId }) =>
      services.db.transaction((tx) => endSession(services, tx, sessionId, 'time_up')),
  };
}
