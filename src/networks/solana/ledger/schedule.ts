// A ledger with work to come has one flush scheduled: a workflow that waits on a durable timer and then does it.

import { newId } from '../../../contracts/ids.js';
import type { WorkflowStart } from '../../../contracts/workflows/temporal.js';
import type { FlushInput } from '../../../contracts/workflows/wallet.js';
import { workflowIds } from '../../../contracts/workflows/workflow-ids.js';
import { clock } from '../../../platform/clock.js';
import { sql, type Transaction } from '../../../platform/db/database.js';
import { balanceOn } from '../../../store/accounts.js';
import { saveWallet, type WalletRow } from '../../../store/wallets.js';
import type { Unfinished } from '../../network.js';
import type { Solana } from '../solana.js';
import { floatOf, keepsFloat } from './float-levels.js';

interface Scheduled {
  wallet_id: string;
  agent_id: string;
  keeper: string;
  keeper_due_at: Date;
}

function flushWorkflow({ wallet_id, agent_id, keeper, keeper_due_at }: Scheduled): WorkflowStart {
  return {
    type: 'ledger',
    id: workflowIds.ledger(wallet_id, keeper),
    input: { walletId: wallet_id, keeper, dueAt: keeper_due_at.getTime() } satisfies FlushInput,
    labels: { AgentId: agent_id },
  };
}

export const UNFINISHED_FLUSHES: Unfinished<Scheduled & { id: string }> = {
  select: sql`select keeper as id, id as wallet_id, agent_id, keeper, keeper_due_at, created_at from wallets where keeper is not null`,
  workflowOf: flushWorkflow,
};

/** Schedules a flush of a locked wallet's ledger, unless one is due sooner. One that is running looks for more before it ends. */
export function scheduleFlush(
  { workflows, options }: Solana,
  tx: Transaction,
  wallet: WalletRow,
  when: 'now' | 'later',
): WalletRow {
  const keeper_due_at = new Date(clock.now() + (when === 'now' ? 0 : options.ledgerIntervalSeconds * 1000));
  if (wallet.keeper_due_at && wallet.keeper_due_at <= keeper_due_at) return wallet;
  const flush = { keeper: newId('run'), keeper_due_at };
  workflows.start(tx, flushWorkflow({ wallet_id: wallet.id, agent_id: wallet.agent_id, ...flush }));
  return saveWallet(tx, wallet, flush);
}

/** Schedules a flush if the float may have to be filled or returned, after a change of funds or status. */
export function scheduleFloat(solana: Solana, tx: Transaction, wallet: WalletRow): WalletRow {
  const held = floatOf(wallet).balance;
  const mayMove = keepsFloat(wallet)
    ? held < wallet.float_limit && held < balanceOn(wallet, 'solana')
    : held > 0n;
  return mayMove ? scheduleFlush(solana, tx, wallet, 'now') : wallet;
}
