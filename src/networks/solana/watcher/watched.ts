import { sql } from '../../../platform/db/database.js';
import { signedFromFloat } from '../ledger/float-levels.js';

/** A treasury or a wallet, as far as deposits go. */
export interface Watched {
  org_id: string;
  /** Null for a treasury. */
  wallet_id: string | null;
  address: string;
  token_account: string;
}

/** A USDC account on Solana, with what the books say of it. */
export interface Booked extends Watched {
  balance: bigint;
  /** What may be on its way out, by which the chain may rightly hold less than the books. */
  leaving: bigint;
  is_float: boolean;
}

/** Every treasury, registered wallet and float, apart from those that wait for `purser reconcile`. */
export const SELECT_BOOKED = sql`
  select org_id, wallet_id, address, token_account, is_float, coalesce(a.balance, 0) as balance,
    (moving + case when is_float or wallet_id is null then 0 else coalesce(a.reserved, 0) end)::bigint as leaving
  from (
    select id as org_id, null as wallet_id, owner_address as address, token_account, false as is_float, 0 as moving
    from organisations where token_account is not null
    union all
    select org_id, id, address, token_account, false, greatest(float_moving, 0)
    from wallets where chain_policy_version > 0 and ahead_reason is null
    union all
    select org_id, id, spender, float_account, true, ${signedFromFloat(sql`w.id`)} + greatest(-float_moving, 0)
    from wallets w where float_account is not null and ahead_reason is null
  ) watched left join accounts a on a.owner = coalesce(wallet_id, org_id) and a.network = 'solana'
    and a.pocket = case when is_float then 'float' else 'available' end`;
