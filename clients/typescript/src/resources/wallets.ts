import type { RequestOptions } from '../options.js';
import type { Listing } from '../paging.js';
import { path, Resource } from '../transport.js';
import type * as api from '../types.js';

/** `wallet` is a wallet's id or its `agent_id`. */
export class Wallets extends Resource {
  create(params: api.CreateWalletParams, options?: RequestOptions): Promise<api.Wallet> {
    return this.transport.post('/v1/wallets', params, options);
  }

  list(params: api.ListWalletsParams = {}, options?: RequestOptions): Listing<api.Wallet> {
    return this.transport.list('/v1/wallets', params, options);
  }

  get(wallet: string, options?: RequestOptions): Promise<api.Wallet> {
    return this.transport.get(path`/v1/wallets/${wallet}`, options);
  }

  update(wallet: string, params: api.UpdateWalletParams, options?: RequestOptions): Promise<api.Wallet> {
    return this.transport.patch(path`/v1/wallets/${wallet}`, params, options);
  }

  /** Moves USDC from the organisation's treasury. */
  fund(
    wallet: string,
    params: api.FundWalletParams,
    options?: RequestOptions,
  ): Promise<api.WalletWithTransfer> {
    return this.transport.post(path`/v1/wallets/${wallet}/fund`, params, options);
  }

  withdraw(
    wallet: string,
    params: api.WithdrawParams,
    options?: RequestOptions,
  ): Promise<api.WalletWithTransfer> {
    return this.transport.post(path`/v1/wallets/${wallet}/withdraw`, params, options);
  }

  freeze(wallet: string, params: api.FreezeParams = {}, options?: RequestOptions): Promise<api.Wallet> {
    return this.transport.post(path`/v1/wallets/${wallet}/freeze`, params, options);
  }

  unfreeze(wallet: string, params: api.FreezeParams = {}, options?: RequestOptions): Promise<api.Wallet> {
    return this.transport.post(path`/v1/wallets/${wallet}/unfreeze`, params, options);
  }

  /** Hides an empty wallet from lists, and revokes its keys. */
  archive(wallet: string, options?: RequestOptions): Promise<api.Wallet> {
    return this.transport.post(path`/v1/wallets/${wallet}/archive`, {}, options);
  }

  unarchive(wallet: string, options?: RequestOptions): Promise<api.Wallet> {
    return this.transport.post(path`/v1/wallets/${wallet}/unarchive`, {}, options);
  }

  /** Proposes a guardian. The guard is set once the guardian has signed and sent the transaction in the answer. */
  guard(wallet: string, params: api.GuardParams, options?: RequestOptions): Promise<api.GuardProposal> {
    return this.transport.post(path`/v1/wallets/${wallet}/guard`, params, options);
  }

  /** The wallet's fundings and withdrawals. */
  transfers(wallet: string, params: api.PageParams = {}, options?: RequestOptions): Listing<api.Transfer> {
    return this.transport.list(path`/v1/wallets/${wallet}/transfers`, params, options);
  }
}

export class Deposits extends Resource {
  list(params: api.AgentPageParams = {}, options?: RequestOptions): Listing<api.Deposit> {
    return this.transport.list('/v1/deposits', params, options);
  }
}
