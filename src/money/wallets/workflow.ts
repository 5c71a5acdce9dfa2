import type { WorkflowStart } from '../../contracts/workflows/temporal.js';
import type { WalletChangeInput } from '../../contracts/workflows/wallet.js';
import { workflowIds } from '../../contracts/workflows/workflow-ids.js';
import type { Transaction } from '../../platform/db/database.js';
import type { Services } from '../services.js';
import type { WalletRow } from './store.js';

export function workflowOf(wallet: WalletRow, change: string): WorkflowStart {
  return {
    type: 'walletChange',
    id: workflowIds.wallet(wallet.id, change),
    input: { walletId: wallet.id } satisfies WalletChangeInput,
    labels: { AgentId: wallet.agent_id },
  };
}

/** The workflow brings the chain up to the wallet, and delivers its events. */
export function startChange(
  { workflows }: Services,
  tx: Transaction,
  wallet: WalletRow,
  change: string,
): void {
  workflows.start(tx, workflowOf(wallet, change));
}
