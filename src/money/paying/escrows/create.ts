import type { z } from 'zod';
import { taggedId } from '../../../contracts/ids.js';
import type * as schemas from '../../../contracts/schemas/escrow.js';
import { sql, type Transaction } from '../../../platform/db/database.js';
import { invalid } from '../../../platform/errors.js';
import { refuseIfOutOfSync } from '../../../store/out-of-sync.js';
import type { EscrowColumns } from '../../../store/spends.js';
import type { WalletRow } from '../../../store/wallets.js';
import { refuseIfArchived } from '../../../store/wallets.js';
import { findWallet } from '../../orgs/wallet-access.js';
import type { Services } from '../../services.js';
import type { Asker } from '../repeats.js';
import { insertSpend } from '../spends/create.js';
import { escrowWorkflow } from '../spends/subjects.js';

/** Stores an escrow and has its workflow start when `tx` commits. Nothing is checked against the policy yet. */
export async function createEscrow(
  { workflows, networks }: Services,
  tx: Transaction,
  wallet: WalletRow,
  request: z.output<typeof schemas.createEscrow> & Asker,
): Promise<string> {
  const { network } = networks.requireNotary('An escrow');
  refuseIfOutOfSync(wallet);
  const receiver = await findWallet(tx, wallet.org_id, request.to_agent_id);
  refuseIfArchived(receiver);
  if (receiver.id === wallet.id) throw invalid('to_agent_id', 'must name another agent than the sender');
  const spend = await insertSpend(tx, {
    id: taggedId('esc', request.tag),
    keyId: request.keyId,
    tag: request.tag,
    wallet,
    network,
    amount: request.amount,
  });
  const columns = await tx.one<EscrowColumns>(sql`
    insert into escrows
      (id, org_id, wallet_id, agent_id, to_wallet_id, to_agent_id, description, proof_hash, timeout_seconds, metadata)
    values (${spend.id}, ${wallet.org_id}, ${wallet.id}, ${wallet.agent_id}, ${receiver.id}, ${receiver.agent_id},
      ${request.description}, ${request.proof_hash}, ${request.timeout_seconds}, ${request.metadata})
    returning *`);
  workflows.start(tx, escrowWorkflow({ ...spend, ...columns }));
  return spend.id;
}
