import type { RequestOptions } from '../options.js';
import type { Listing } from '../paging.js';
import { path, Resource } from '../transport.js';
import type * as api from '../types.js';

export class Policies extends Resource {
  create(params: api.PolicyParams, options?: RequestOptions): Promise<api.Policy> {
    return this.transport.post('/v1/policies', params, options);
  }

  list(params: api.PageParams = {}, options?: RequestOptions): Listing<api.Policy> {
    return this.transport.list('/v1/policies', params, options);
  }

  get(id: string, options?: RequestOptions): Promise<api.Policy> {
    return this.transport.get(path`/v1/policies/${id}`, options);
  }

  /** A field left out keeps its value, and `null` lifts a limit. */
  update(id: string, params: api.PolicyParams, options?: RequestOptions): Promise<api.Policy> {
    return this.transport.patch(path`/v1/policies/${id}`, params, options);
  }

  delete(id: string, options?: RequestOptions): Promise<api.Deleted> {
    return this.transport.delete(path`/v1/policies/${id}`, options);
  }

  /** Whether a payment would be allowed now. Spends and records nothing. */
  check(params: api.CheckPaymentParams, options?: RequestOptions): Promise<api.PolicyCheck> {
    return this.transport.post('/v1/policies/check', params, options);
  }
}

export class Sessions extends Resource {
  create(params: api.CreateSessionParams, options?: RequestOptions): Promise<api.Session> {
    return this.transport.post('/v1/sessions', params, options);
  }

  list(params: api.AgentPageParams = {}, options?: RequestOptions): Listing<api.Session> {
    return this.transport.list('/v1/sessions', params, options);
  }

  get(id: string, options?: RequestOptions): Promise<api.Session> {
    return this.transport.get(path`/v1/sessions/${id}`, options);
  }

  close(id: string, options?: RequestOptions): Promise<api.Session> {
    return this.transport.delete(path`/v1/sessions/${id}`, options);
  }
}
