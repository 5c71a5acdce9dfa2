import { isId, newId } from '../../contracts/ids.js';
import { decodeWallet } from '../../networks/solana/program/index.js';
import { sql } from '../../platform/db/database.js';
import { unknownWallets } from '../audit/unknown.js';
import type { OrgRow } from '../orgs/store.js';
import type { Services } from '../services.js';
import { DEFAULT_FLOAT, DEFAULT_LOW_BALANCE } from '../wallets/changes.js';
import type { WalletRow } from '../wallets/store.js';
import type { Change } from './change.js';

/** The chain has a wallet's id and not its `agent_id`, which is made from the id. */
function rowOf(org: OrgRow, address: string, chainId: string, tokenAccount: string): WalletRow {
  const [named = ''] = chainId.split('.');
  const id = isId('wal', named) ? named : newId('wal');
  return {
    id,
    org_id: org.id,
    agent_id: `recovered-${id.slice('wal_'.length).toLowerCase()}`,
    policy_id: null,
    label: 'Recovered from the chain',
    address,
    token_account: tokenAccount,
    chain_id: chainId === id ? null : chainId,
    ahead_reason: 'the database lacked this wallet',
    low_balance_threshold: DEFAULT_LOW_BALANCE,
    frozen: false,
    policy_version: 1,
    chain_policy_version: 1,
    status_version: 0,
    chain_status_version: 0,
    balance: 0n,
    reserved: 0n,
    reserved_calls: 0,
    withdrawing: 0n,
    next_sequence: 1n,
    daily_window_start: 0n,
    daily_spend: 0n,
    daily_budget: null,
    thresholds_announced: [],
    rate_window_start: 0n,
    rate_calls: 0,
    refused_at: null,
    ledger: 'records',
    float_limit: DEFAULT_FLOAT,
    ledger_address: null,
    spender: null,
    float_account: null,
    float_balance: 0n,
    float_reserved: 0n,
    float_signed: 0n,
    float_moving: 0n,
    unappended: 0n,
    batches_formed: 0n,
    base_address: null,
    base_balance: 0n,
    base_reserved: 0n,
    base_withdrawing: 0n,
    base_unsafe: 0n,
    frozen_by: null,
    frozen_with: null,
    utc_day: 0n,
    utc_day_spend: 0n,
    utc_month: 0n,
    utc_month_spend: 0n,
    is_watched: true,
    guardian: null,
    guard_version: 0n,
    guard_cap: 0n,
    guard_spent: 0n,
    guard_window_start: 0n,
    guard_frozen: false,
    keeper: null,
    keeper_due_at: null,
    created_at: new Date(),
  };
}

/** The wallets that the database has forgotten, each with the row that it gets. */
export async function* forgottenWallets(
  services: Services,
  org: OrgRow,
): AsyncGenerator<Change & { wallet: WalletRow }> {
  const { db, chain } = services;
  for await (const addresses of unknownWallets(services, org)) {
    for (const address of addresses) {
      const { agentId, usdcTokenAccount } = decodeWallet((await chain.account(address))?.data ?? Buffer.of());
      const wallet = rowOf(org, address.toBase58(), agentId, usdcTokenAccount.toBase58());
      const { id, agent_id, label, token_account, chain_id, ahead_reason, low_balance_threshold } = wallet;
      // The row is there if the backup has it under the address that a stranger took first.
      const apply = (): Promise<number> =>
        db.run(sql`
          insert into wallets
            (id, org_id, agent_id, label, address, token_account, chain_id, ahead_reason, low_balance_threshold, chain_policy_version)
          values (${id}, ${org.id}, ${agent_id}, ${label}, ${wallet.address}, ${token_account}, ${chain_id}, ${ahead_reason},
            ${low_balance_threshold}, 1)
          on conflict (id) do update set address = excluded.address, token_account = excluded.token_account,
            chain_id = excluded.chain_id, ahead_reason = excluded.ahead_reason
          where wallets.org_id = excluded.org_id and wallets.chain_policy_version = 0`);
      yield {
        kind: 'wallet',
        id,
        message: `take it in from the chain, with the agent_id ${agent_id}`,
        apply,
        wallet,
      };
    }
  }
}
