import { formatAmount } from '../../contracts/amount.js';
import { newId } from '../../contracts/ids.js';
import type { Deposit } from '../../contracts/schemas/deposit.js';
import { type NetworkName, networkOf } from '../../contracts/schemas/network.js';
import type { DepositInput } from '../../contracts/workflows/wallet.js';
import { workflowIds } from '../../contracts/workflows/workflow-ids.js';
import { emit } from '../../events/log/emit.js';
import { sql } from '../../platform/db/database.js';
import { readBaseTreasury } from '../orgs/base-treasury.js';
import { bookTreasury } from '../orgs/store.js';
import type { Services } from '../services.js';
import { callKeeperForFloat } from '../wallets/keeper.js';
import { fundedEvent, sourceOf } from '../wallets/present.js';
import { COLUMNS_ON, lockWallet, saveWallet } from '../wallets/store.js';
import type { Watched } from './watched.js';

export interface DepositRow {
  id: string;
  wallet_id: string | null;
  network: NetworkName;
  signature: string;
  slot: bigint;
  amount: bigint;
  sender: string | null;
  created_at: Date;
}

export function presentDeposit(row: DepositRow): Deposit {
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
  { org_id, wallet_id, token_account }: Watched,
  { signature, slot, amount, sender }: Pick<DepositRow, 'signature' | 'amount' | 'sender'> & { slot: number },
): Promise<void> {
  const network = networkOf(token_account);
  return services.db.transaction(async (tx) => {
    const wallet = wallet_id ? await lockWallet(tx, wallet_id) : undefined;
    const row = await tx.first<DepositRow>(sql`
      insert into deposits (id, org_id, wallet_id, token_account, signature, slot, amount, sender, network)
      values (${newId('dep')}, ${org_id}, ${wallet_id}, ${token_account}, ${signature}, ${slot}, ${amount}, ${sender}, ${network})
      on conflict do nothing returning *`);
    if (!row) return;

    services.workflows.start(tx, {
      type: 'deposit',
      id: workflowIds.deposit(row.id),
      input: { depositId: row.id } satisfies DepositInput,
      labels: { AgentId: wallet?.agent_id },
      summary: `${formatAmount(amount)} USDC arrived`,
    });
    if (wallet) {
      const isInFloat = token_account === wallet.float_account;
      const float_balance = wallet.float_balance + (isInFloat ? amount : 0n);
      const { balance } = COLUMNS_ON[network];
      const funded = saveWallet(tx, wallet, { [balance]: wallet[balance] + amount, float_balance });
      // Anyone can send a millionth, and must not thereby make the operator pay for a transaction.
      if (network === 'solana' && !isInFloat && amount > float_balance)
        callKeeperForFloat(services, tx, funded);
      emit(
        services,
        tx,
        sourceOf(funded, row.id),
        fundedEvent(funded, { network, amount, signature, source: 'deposit' }),
      );
      return;
    }
    const balance =
      network === 'base'
        ? (await readBaseTreasury(tx, org_id)).balance
        : await bookTreasury(tx, org_id, amount);
    const data = { ...presentDeposit(row), balance: formatAmount(balance) };
    emit(
      services,
      tx,
      { orgId: org_id, wallet: null, subjectId: row.id },
      { type: 'org.deposit_confirmed', data },
    );
  });
}
