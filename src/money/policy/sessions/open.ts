import { newId } from '../../../contracts/ids.js';
import type { NewSession } from '../../../contracts/schemas/session.js';
import type { WorkflowStart } from '../../../contracts/workflows/temporal.js';
import type { SessionInput } from '../../../contracts/workflows/wallet.js';
import { workflowIds } from '../../../contracts/workflows/workflow-ids.js';
import { clock } from '../../../platform/clock.js';
import { sql, type Transaction } from '../../../platform/db/database.js';
import type { WalletRow } from '../../../store/wallets.js';
import type { Services } from '../../services.js';
import type { SessionRow } from './store.js';

export function sessionWorkflow({ id, agent_id, expires_at }: SessionRow): WorkflowStart {
  return {
    type: 'session',
    id: workflowIds.session(id),
    input: { sessionId: id, expiresAt: expires_at.getTime() } satisfies SessionInput,
    labels: { AgentId: agent_id },
  };
}

/** Stores a session, and starts the workflow that ends it when its time is up. */
export async function openSession(
  { workflows }: Services,
  tx: Transaction,
  wallet: WalletRow,
  { budget, ttl_seconds, allowed_domains }: NewSession,
): Promise<SessionRow> {
  const id = newId('ses');
  const expiresAt = clock.now() + ttl_seconds * 1000;
  const row = await tx.one<SessionRow>(sql`
    insert into sessions (id, org_id, wallet_id, agent_id, budget, allowed_domains, expires_at)
    values (${id}, ${wallet.org_id}, ${wallet.id}, ${wallet.agent_id}, ${budget}, ${allowed_domains},
      ${new Date(expiresAt)})
    returning *`);
  workflows.start(tx, sessionWorkflow(row));
  return row;
}
