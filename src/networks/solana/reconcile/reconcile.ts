import { PublicKey } from '@solana/web3.js';
import { greatest } from '../../../contracts/amount.js';
import { isId, newId } from '../../../contracts/ids.js';
import { type Queryable, sql } from '../../../platform/db/database.js';
import type { OrgRow } from '../../../store/orgs.js';
import { isRegistered, type WalletChanges, type WalletRow } from '../../../store/wallets.js';
import type { Network } from '../../network.js';
import type { Change, Reconciliation, Recovery } from '../../recovery.js';
import { unknownWallets } from '../audit/unknown.js';
import { type AgentWallet, decodeWallet } from '../program/index.js';
import { readEntry } from '../rails/records.js';
import type { Solana } from '../solana.js';
import { type Addressed, chainIdOf, isAddressed } from '../wallets/addresses.js';
import { readOnChain } from '../wallets/on-chain.js';
import { isRegisteredBy } from '../wallets/registration.js';
import { ledgerChanges } from './ledgers.js';
import { movementChanges } from './movements.js';
import { recordChanges } from './records.js';
import { ruleChanges } from './rules.js';

/** A wallet's name on the chain begins with its id. */
export async function* forgottenWallets(
  solana: Solana,
  org: OrgRow,
  recovery: Recovery,
): ReturnType<Network['forgottenWallets']> {
  for await (const addresses of unknownWallets(solana, org)) {
    for (const address of addresses) {
      const { agentId, usdcTokenAccount } = decodeWallet(
        (await solana.chain.account(address))?.data ?? Buffer.of(),
      );
      const [named = ''] = agentId.split('.');
      const id = isId('wal', named) ? named : newId('wal');
      const found = {
        address: address.toBase58(),
        token_account: usdcTokenAccount.toBase58(),
        chain_id: agentId === id ? null : agentId,
      };
      yield await recovery.recoverWallet(org, id, { ...found, chain_policy_version: 1 });
    }
  }
}

/** The payments whose holds are open, and counted in the daily spend of `account`. */
async function countedHolds(
  { db, chain }: Solana,
  wallet: WalletRow,
  account: AgentWallet,
): Promise<string[]> {
  const reserved = await db.rows<{ id: string; sequence: bigint }>(sql`
    select id, sequence from spends
    where wallet_id = ${wallet.id} and state = 'reserved' and sequence <= ${account.paymentSequence}`);
  const ids: string[] = [];
  for (const { id, sequence } of reserved) {
    const { entry } = await readEntry(chain, account.agentId, sequence);
    if (entry?.kind === 'hold' && entry.openedAt >= account.dailyWindowStart) ids.push(id);
  }
  return ids;
}

/** `account` is from before the wallet's records were read, so that a later one still shows as a sequence too many. */
async function countsOf(
  db: Queryable,
  wallet: WalletRow,
  account: AgentWallet,
  holds: string[],
): Promise<WalletChanges> {
  const { spent, held, calls } = await db.one<{ spent: bigint; held: bigint; calls: number }>(sql`
    select coalesce(sum(amount) filter (where state = 'charged' and charged_at >= ${wallet.daily_window_start}), 0)::bigint as spent,
      coalesce(sum(amount) filter (where state <> 'charged' and id = any(${holds})), 0)::bigint as held,
      (count(*) filter (where charged_at >= ${wallet.rate_window_start}))::int as calls
    from spends where wallet_id = ${wallet.id} and sequence is not null`);
  // A gap's spending is in no row, so it is the chain's count that holds. That stands still only while the wallet is stopped.
  // The chain counts a hold when it opens, and the books when it is paid.
  const ofLedger = wallet.ahead_reason
    ? {
        daily_window_start: BigInt(account.dailyWindowStart),
        daily_spend: greatest(0n, account.dailySpend - held),
      }
    : {};
  return {
    next_sequence: greatest(wallet.next_sequence, account.paymentSequence + 1n),
    ...(wallet.spender ? ofLedger : { daily_spend: spent }),
    rate_calls: Math.max(calls, wallet.rate_calls),
  };
}

export async function* reconcileSolana(
  solana: Solana,
  reconciliation: Reconciliation,
): AsyncGenerator<Change> {
  const { chain } = solana;
  const { org, apply, recovery, wallets, counts } = reconciliation;
  const owner = new PublicKey(org.owner_address);
  const read = await Promise.all(
    wallets
      .filter(isAddressed)
      .map(async (wallet) => ({ wallet, ...(await readOnChain(chain, chainIdOf(wallet))) })),
  );
  const owned: Addressed[] = [];
  const holds = new Map<string, string[]>();
  for (const { wallet, account } of read) {
    if (
      !account?.owner.equals(owner) ||
      !(isRegistered(wallet) || (await isRegisteredBy(chain, account, owner)))
    )
      continue;
    owned.push(wallet);
    counts.set(wallet.id, (db, now) => countsOf(db, now, account, holds.get(wallet.id) ?? []));
  }
  // Histories are listed after the records are booked, so that a vault's closing is not taken for a deposit.
  yield* recordChanges(solana, recovery, owned);
  for (const { wallet, account } of read) {
    if (account && owned.includes(wallet)) holds.set(wallet.id, await countedHolds(solana, wallet, account));
  }
  const withFloats: Addressed[] = [];
  for (const wallet of owned) withFloats.push(yield* ledgerChanges(solana, reconciliation, wallet));
  for (const wallet of [...withFloats, undefined]) {
    const markDone = yield* movementChanges(solana, org, wallet);
    if (apply) await markDone();
  }
  for (const wallet of owned) yield* ruleChanges(solana, recovery, wallet);
}
