import { sql } from '../../platform/db/database.js';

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
  select * from (
    select id as org_id, null as wallet_id, owner_address as address, token_account, booked_balance as balance,
      0::bigint as leaving, false as is_float
    from organisations
    union all
    select org_id, id, address, token_account, balance - float_balance,
      reserved - base_reserved - float_reserved + withdrawing + greatest(float_moving, 0), false
    from wallets where chain_policy_version > 0 and ahead_reason is null
    union all
    select org_id, id, spender, float_account, float_balance, float_signed + greatest(-float_moving, 0), true
    from wallets where float_account is not null and ahead_reason is null
  ) booked`;
