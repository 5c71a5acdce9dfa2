// A wallet whose ledger has work to come has one keeper: a workflow that waits on a durable timer and then does it.

import { newId } from '../../contracts/ids.js';
import type { WorkflowStart } from '../../contracts/workflows/temporal.js';
import type { KeeperInput } from '../../contracts/workflows/wallet.js';
import { workflowIds } from '../../contracts/workflows/workflow-ids.js';
import type { Transaction } from '../../platform/db/database.js';
import type { Services } from '../services.js';
import { keepsFloat } from './float-levels.js';
import { saveWallet, type WalletRow } from './store.js';

export interface Keeping {
  agent_id: string;
  keeper: string;
  keeper_due_at: Date;
}

export function workflowOf({ id, agent_id, keeper, keeper_due_at }: Keeping & { id: string }): WorkflowStart {
  return {
    type: 'ledger',
    id: workflowIds.ledger(id, keeper),
    input: { walletId: id, keeper, dueAt: keeper_due_at.getTime() } satisfies KeeperInput,
    labels: { AgentId: agent_id },
  };
}

/** Sees that a locked wallet has a keeper who comes in time. One who is at work looks for more before ending. */
export function callKeeper(
  { workflows, options }: Services,
  tx: Transaction,
  wallet: WalletRow,
  when: 'now' | 'later',
): WalletRow {
  const keeper_due_at = new Date(Date.now() + (when === 'now' ? 0 : options.ledgerIntervalSeconds * 1000));
  if (wallet.keeper_due_at && wallet.keeper_due_at <= keeper_due_at) return wallet;
  const keeping = { keeper: newId('run'), keeper_due_at };
  workflows.start(tx, workflowOf({ ...wallet, ...keeping }));
  return saveWallet(tx, wallet, keeping);
}

/** For a wallet whose funds or status have changed. */
export function callKeeperForFloat(services: Services, tx: Transaction, wallet: WalletRow): WalletRow {
  const { float_balance, float_limit, balance } = wallet;
  const mayMove = keepsFloat(wallet)
    ? float_balance < float_limit && float_balance < balance
    : float_balance > 0n;
  return mayMove ? callKeeper(services, tx, wallet, 'now') : wallet;
}

/** Whether nothing is due that its keeper has yet to do. */
export function isTended({ keeper_due_at }: Pick<WalletRow, 'keeper_due_at'>): boolean {
  return keeper_due_at === null || keeper_due_at.getTime() > Date.now();
}
