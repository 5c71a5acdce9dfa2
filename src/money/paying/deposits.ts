import { formatAmount } from '../../contracts/amount.js';
import { newId } from '../../contracts/ids.js';
import { type Deposit, deposit } from '../../contracts/schemas/deposit.js';
import { agentPageQuery, pageOf } from '../../contracts/schemas/list.js';
import type { NetworkName } from '../../contracts/schemas/network.js';
import type { DepositInput } from '../../contracts/workflows/wallet.js';
import { workflowIds } from '../../contracts/workflows/workflow-ids.js';
import { emit } from '../../events/log/emit.js';
import type { Arrival } from '../../networks/core.js';
import type { Settlement } from '../../networks/rail.js';
import { sql } from '../../platform/db/database.js';
import { andAmong, readPage } from '../../platform/db/page.js';
import { balanceOn, readAccounts } from '../../store/accounts.js';
import { lockWallet } from '../../store/wallets.js';
import { type Movement, postAtOnce } from '../books/books.js';
import { afterPosting } from '../books/in-memory.js';
import { fundedEvent } from '../orgs/present-wallet.js';
import { listedWalletIds } from '../orgs/wallet-access.js';
import { type Route, route, type Services } from '../services.js';

interface DepositRow {
  id: string;
  wallet_id: string | null;
  network: NetworkName;
  signature: string;
  slot: bigint;
  amount: bigint;
  sender: string | null;
  created_at: Date;
}

function presentDeposit(row: DepositRow): Deposit {
  return {
    id: row.id,
    created_at: row.created_at.toISOString(),
    wallet_id: row.wallet_id,
    network: row.network,
    amount: formatAmount(row.amount),
    from: row.sender,
    signature: row.signature,
    slot: Number(row.slot),
  };
}

/** Books and announces a deposit. The table's key makes that happen once. */
export function bookDeposit(
  services: Services,
  arrival: Arrival,
  updateWallet?: Settlement['updateWallet'],
): Promise<void> {
  const { org_id, wallet_id, network, pocket, token_account, signature, slot, amount, sender } = arrival;
  return services.db.transaction(async (tx) => {
    const wallet = wallet_id ? await lockWallet(tx, wallet_id) : null;
    const row = await tx.first<DepositRow>(sql`
      insert into deposits (id, org_id, wallet_id, token_account, signature, slot, amount, sender, network)
      values (${newId('dep')}, ${org_id}, ${wallet_id}, ${token_account}, ${signature}, ${slot}, ${amount}, ${sender}, ${network})
      on conflict do nothing returning *`);
    if (!row) return;
    const { id } = row;
    const movement: Movement = {
      id,
      kind: 'deposit',
      network,
      amount,
      from: { owner: org_id, pocket: 'outside' },
      to: { owner: wallet_id ?? org_id, pocket },
    };
    postAtOnce(tx, movement);
    services.workflows.start(tx, {
      type: 'deposit',
      id: workflowIds.deposit(id),
      input: { depositId: id } satisfies DepositInput,
      labels: { AgentId: wallet?.agent_id },
      summary: `${formatAmount(amount)} USDC arrived`,
    });
    const source = { orgId: org_id, wallet, subjectId: id };
    if (wallet) {
      const funded = afterPosting(wallet, movement);
      updateWallet?.(tx, funded);
      return emit(
        services,
        tx,
        source,
        fundedEvent(funded, { network, amount, signature, source: 'deposit' }),
      );
    }
    const balance = formatAmount(balanceOn(await readAccounts(tx, org_id), network));
    emit(services, tx, source, { type: 'org.deposit_confirmed', data: { ...presentDeposit(row), balance } });
  });
}

export const depositRoutes: Route[] = [
  route({
    method: 'get',
    path: '/v1/deposits',
    name: 'deposits.list',
    summary: 'List USDC that arrived from outside',
    access: 'agent',
    query: agentPageQuery,
    answer: pageOf(deposit),
    async handle(call) {
      const walletIds = await listedWalletIds(call, call.query.agent_id);
      const select = sql`select * from deposits where org_id = ${call.caller.orgId} ${andAmong('wallet_id', walletIds)}`;
      return readPage(call.services.db, { select, query: call.query, present: presentDeposit });
    },
  }),
];
