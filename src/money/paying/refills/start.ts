// A refill is one fall of a wallet's balance. A wallet has at most one, until that is made good.

import { newId } from '../../../contracts/ids.js';
import type { WorkflowStart } from '../../../contracts/workflows/temporal.js';
import type { RefillInput } from '../../../contracts/workflows/wallet.js';
import { workflowIds } from '../../../contracts/workflows/workflow-ids.js';
import type { Transaction } from '../../../platform/db/database.js';
import { sql } from '../../../platform/db/database.js';
import { balanceOn } from '../../../store/accounts.js';
import type { RefillTerms, WalletRow } from '../../../store/wallets.js';
import { lockWallet } from '../../../store/wallets.js';
import type { Services } from '../../services.js';

export interface RefillRow {
  id: string;
  wallet_id: string;
  transfer_id: string | null;
  /** The code of the last failure that was announced. */
  failure: string | null;
}

/** The wallet's terms, if they call for a refill now. What is reserved has not left yet. */
export function dueRefill(wallet: WalletRow): RefillTerms | undefined {
  const { refill, frozen } = wallet;
  return refill && !frozen && balanceOn(wallet, refill.network) < BigInt(refill.below) ? refill : undefined;
}

export function refillWorkflow({ id, agent_id }: { id: string; agent_id: string }): WorkflowStart {
  return {
    type: 'refill',
    id: workflowIds.refill(id),
    input: { refillId: id } satisfies RefillInput,
    labels: { AgentId: agent_id },
    summary: 'Refill from the treasury',
  };
}

/** The caller holds the wallet's lock. */
export async function startRefillIfLow(
  { workflows }: Services,
  tx: Transaction,
  wallet: WalletRow,
): Promise<void> {
  if (!dueRefill(wallet)) return;
  const id = newId('rfl');
  const isNew = await tx.run(
    sql`insert into refills (id, wallet_id) values (${id}, ${wallet.id}) on conflict do nothing`,
  );
  if (isNew) workflows.start(tx, refillWorkflow({ id, agent_id: wallet.agent_id }));
}

/** Finds the falls that no payment caused, and those of wallets that were frozen at the time. */
export async function sweepRefills(services: Services): Promise<void> {
  const low = await services.db.rows<{ id: string }>(sql`
    select id from wallets w
    where refill is not null and not frozen and not exists (select from refills where wallet_id = w.id) and (refill->>'below')::bigint > (
      select coalesce(sum(balance), 0) from accounts where owner = w.id and network = refill->>'network' and pocket <> 'escrow')
    limit 200`);
  for (const { id } of low)
    await services.db.transaction(async (tx) => startRefillIfLow(services, tx, await lockWallet(tx, id)));
}
