import type { RequestOptions } from '../options.js';
import type { Listing } from '../paging.js';
import { path, Resource } from '../transport.js';
import type * as api from '../types.js';

export class Organisation extends Resource {
  get(options?: RequestOptions): Promise<api.Org> {
    return this.transport.get('/v1/org', options);
  }

  update(params: api.UpdateOrgParams, options?: RequestOptions): Promise<api.Org> {
    return this.transport.patch('/v1/org', params, options);
  }

  /** Takes USDC out of the treasury. */
  withdraw(
    params: api.WithdrawFromTreasuryParams,
    options?: RequestOptions,
  ): Promise<api.TreasuryWithdrawal> {
    return this.transport.post('/v1/org/withdraw', params, options);
  }

  withdrawals(params: api.PageParams = {}, options?: RequestOptions): Listing<api.TreasuryWithdrawal> {
    return this.transport.list('/v1/org/withdrawals', params, options);
  }

  /** Stops every wallet at once. */
  freeze(params: api.FreezeParams = {}, options?: RequestOptions): Promise<api.Org> {
    return this.transport.post('/v1/org/freeze', params, options);
  }

  /** Wallets that were frozen before stay frozen. */
  unfreeze(params: api.FreezeParams = {}, options?: RequestOptions): Promise<api.Org> {
    return this.transport.post('/v1/org/unfreeze', params, options);
  }
}

export class ActivityLog extends Resource {
  list(params: api.ListActivityParams = {}, options?: RequestOptions): Listing<api.Activity> {
    return this.transport.list('/v1/activity', params, options);
  }
}

export class Keys extends Resource {
  /** Keep `key`: no later answer holds it. */
  create(params: api.CreateKeyParams, options?: RequestOptions): Promise<api.CreatedKey> {
    return this.transport.post('/v1/keys', params, options);
  }

  list(params: api.PageParams = {}, options?: RequestOptions): Listing<api.ApiKey> {
    return this.transport.list('/v1/keys', params, options);
  }

  /** The id `"current"` is the key of this client. */
  get(id: string, options?: RequestOptions): Promise<api.ApiKey> {
    return this.transport.get(path`/v1/keys/${id}`, options);
  }

  update(id: string, params: api.UpdateKeyParams, options?: RequestOptions): Promise<api.ApiKey> {
    return this.transport.patch(path`/v1/keys/${id}`, params, options);
  }

  revoke(id: string, options?: RequestOptions): Promise<api.ApiKey> {
    return this.transport.delete(path`/v1/keys/${id}`, options);
  }
}
