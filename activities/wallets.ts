import { cancellationSignal } from '@temporalio/activity';
import type { KeeperInput, TransferInput, WalletChangeInput } from '../src/contracts/workflows/wallet.js';
import { confirmOnBase } from '../src/money/finality.js';
import { makeTransfer } from '../src/money/funds/make-transfer.js';
import { tendLedger } from '../src/money/ledger/tend.js';
import type { Services } from '../src/money/services.js';
import { endSession } from '../src/money/sessions/store.js';
import { expirePolicy } from '../src/money/wallets/policy-expiry.js';
import { syncPolicy, syncWallet } from '../src/money/wallets/sync.js';

export interface WalletActivities {
  syncWallet(input: WalletChangeInput): Promise<void>;
  tendLedger(input: Omit<KeeperInput, 'dueAt'>): Promise<void>;
  makeTransfer(input: TransferInput): Promise<{ status: string; signature: string | null }>;
  confirmOnBase(input: { subjectId: string }): Promise<'safe' | 'reversed' | undefined>;
  syncPolicy(input: { policyId: string }): Promise<void>;
  expirePolicy(input: { policyId: string; expiresAt: number }): Promise<boolean>;
  expireSession(input: { sessionId: string }): Promise<void>;
}

export function walletActivities(services: Services): WalletActivities {
  return {
    async syncWallet({ walletId }) {
      await syncWallet(services, walletId, cancellationSignal());
    },
    tendLedger: (input) => tendLedger(services, input, cancellationSignal()),
    makeTransfer: ({ transferId }) => makeTransfer(services, transferId, cancellationSignal()),
    confirmOnBase: ({ subjectId }) => confirmOnBase(services, subjectId),
    syncPolicy: ({ policyId }) => syncPolicy(services, policyId, cancellationSignal()),
    expirePolicy: ({ policyId, expiresAt }) => expirePolicy(services, policyId, expiresAt),
    expireSession: ({ sessionId }) =>
      services.db.transaction((tx) => endSession(services, tx, sessionId, 'time_up')),
  };
}
