import { formatAmount } from '../../contracts/amount.js';
import type { Failure } from '../../contracts/schemas/fields.js';
import { emit, type NewEvent } from '../../events/log/emit.js';
import type { Execution } from '../../networks/network.js';
import { sql, type Transaction } from '../../platform/db/database.js';
import { noteFate } from '../authorizations/store.js';
import { failureOf, type Unwritten } from '../chain-failures.js';
import { dropClaim } from '../fees/budget.js';
import { bookTreasury } from '../orgs/store.js';
import { isDuplicate } from '../restores/recovered.js';
import type { Services } from '../services.js';
import { afterOutflow } from '../wallets/guard.js';
import { callKeeperForFloat } from '../wallets/keeper.js';
import { fundedEvent, lowBalanceEvents, presentWallet, sourceOf } from '../wallets/present.js';
import { COLUMNS_ON, lockWallet, saveWallet, type WalletRow } from '../wallets/store.js';
import type { TransferRow } from './store.js';

export function transferFailure(unwritten: Unwritten): Failure {
  const isShort = unwritten.status === 'refused' && unwritten.reason === 'TreasuryShort';
  return isShort
    ? { code: 'insufficient_funds', message: 'The treasury holds less than the amount.' }
    : failureOf(unwritten);
}

function eventOf(
  { id, network, amount, recipient }: TransferRow,
  after: WalletRow,
  signature: string,
): NewEvent {
  if (recipient === null) return fundedEvent(after, { network, amount, signature, source: 'treasury' });
  const data = {
    ...presentWallet(after),
    network,
    amount: formatAmount(amount),
    to: recipient,
    signature,
    transfer_id: id,
  };
  return { type: 'wallet.withdrawn', data };
}

export async function bookTransferIn(
  services: Services,
  tx: Transaction,
  transfer: TransferRow,
  execution: Execution,
  treasuryAddress?: string,
): Promise<void> {
  const { id, amount, kind, network } = transfer;
  const columns = COLUMNS_ON[network];
  const signature = execution.status === 'confirmed' ? execution.signature : null;
  const failure = execution.status === 'confirmed' ? null : transferFailure(execution);
  const before = await lockWallet(tx, transfer.wallet_id);
  const at = before.guardian ? await services.chain.nowOrEstimate() : 0;
  const isFirst = await tx.run(sql`
      update transfers set status = ${failure ? 'failed' : 'confirmed'}, signature = ${signature}, failure = ${failure}
      where id = ${id} and status = 'pending'`);
  if (!isFirst) return;

  const change = signature === null ? 0n : kind === 'funding' ? amount : -amount;
  const saved = saveWallet(tx, before, {
    ...(network === 'solana' &&
      change < 0n &&
      transfer.requested_by?.type !== 'guardian' &&
      afterOutflow(before, { amount, at })),
    [columns.balance]: before[columns.balance] + change,
    [columns.withdrawing]: before[columns.withdrawing] - (kind === 'withdrawal' ? amount : 0n),
  });
  const wallet = change > 0n && network === 'solana' ? callKeeperForFloat(services, tx, saved) : saved;
  if (network === 'base')
    noteFate(services, tx, id, execution.status === 'confirmed' ? execution : undefined);
  else if (kind === 'funding' || transfer.recipient === treasuryAddress)
    await bookTreasury(tx, transfer.org_id, -change);
  if (signature)
    emit(
      services,
      tx,
      sourceOf(wallet, id),
      eventOf(transfer, wallet, signature),
      ...lowBalanceEvents(before, wallet),
    );
  else dropClaim(tx, id);
  services.changes.publish(tx, id);
}

/** `treasuryAddress` is the treasury's on Solana. That on Base keeps no running balance. */
export function bookTransfer(
  services: Services,
  transfer: TransferRow,
  execution: Execution,
  treasuryAddress?: string,
): Promise<void> {
  return services.db.transaction((tx) => bookTransferIn(services, tx, transfer, execution, treasuryAddress));
}

/** The last look before a transfer is sent. Answers the reason to give it up, if there is one. */
export async function objectionTo(tx: Transaction, id: string): Promise<string | undefined> {
  const { objection } = await tx.one<{ objection: string | null }>(sql`
    select case
      when status <> 'pending' then 'Stopped'
      when exists (select from wallets where id = t.wallet_id and ahead_reason is not null) then 'Ahead'
      when ${isDuplicate(sql`t.id`)} then 'Duplicate'
      when exists (select from api_keys where id = t.key_id and revoked_at is not null) then 'KeyRevoked'
    end as objection from transfers t where id = ${id}`);
  return objection ?? undefined;
}
