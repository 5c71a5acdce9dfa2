import type { RequestOptions } from '../options.js';
import type { Listing } from '../paging.js';
import { path, Resource } from '../transport.js';
import type * as api from '../types.js';

export class Escrows extends Resource {
  create(params: api.CreateEscrowParams, options?: RequestOptions): Promise<api.Escrow> {
    return this.transport.post('/v1/escrows', params, options);
  }

  list(params: api.ListEscrowsParams = {}, options?: RequestOptions): Listing<api.Escrow> {
    return this.transport.list('/v1/escrows', params, options);
  }

  get(id: string, options?: RequestOptions): Promise<api.Escrow> {
    return this.transport.get(path`/v1/escrows/${id}`, options);
  }

  events(id: string, options?: RequestOptions): Promise<api.EventHistory> {
    return this.transport.get(path`/v1/escrows/${id}/events`, options);
  }

  /** Pays the receiver. If the receiver is the caller, it must pass `proof`. */
  release(id: string, params: api.ReleaseEscrowParams = {}, options?: RequestOptions): Promise<api.Escrow> {
    return this.transport.post(path`/v1/escrows/${id}/release`, params, options);
  }

  dispute(id: string, params: api.DisputeEscrowParams, options?: RequestOptions): Promise<api.Escrow> {
    return this.transport.post(path`/v1/escrows/${id}/dispute`, params, options);
  }

  evidence(id: string, params: api.EvidenceParams, options?: RequestOptions): Promise<api.Escrow> {
    return this.transport.post(path`/v1/escrows/${id}/evidence`, params, options);
  }

  /** Gives way: the receiver refunds, and in a dispute the sender releases. */
  concede(id: string, params: api.ConcedeEscrowParams = {}, options?: RequestOptions): Promise<api.Escrow> {
    return this.transport.post(path`/v1/escrows/${id}/concede`, params, options);
  }

  resolve(id: string, params: api.ResolveEscrowParams, options?: RequestOptions): Promise<api.Escrow> {
    return this.transport.post(path`/v1/escrows/${id}/resolve`, params, options);
  }

  approve(id: string, params: api.DecisionParams = {}, options?: RequestOptions): Promise<api.Escrow> {
    return this.transport.post(path`/v1/escrows/${id}/approve`, params, options);
  }

  reject(id: string, params: api.DecisionParams = {}, options?: RequestOptions): Promise<api.Escrow> {
    return this.transport.post(path`/v1/escrows/${id}/reject`, params, options);
  }
}
