import type { RequestOptions } from '../options.js';
import type { Listing } from '../paging.js';
import { path, Resource } from '../transport.js';
import type * as api from '../types.js';

export class Endpoints extends Resource {
  create(params: api.CreateEndpointParams, options?: RequestOptions): Promise<api.Resource> {
    return this.transport.post('/v1/endpoints', params, options);
  }

  list(params: api.ListEndpointsParams = {}, options?: RequestOptions): Listing<api.Resource> {
    return this.transport.list('/v1/endpoints', params, options);
  }

  get(id: string, options?: RequestOptions): Promise<api.Resource> {
    return this.transport.get(path`/v1/endpoints/${id}`, options);
  }

  update(id: string, params: api.UpdateEndpointParams, options?: RequestOptions): Promise<api.Resource> {
    return this.transport.patch(path`/v1/endpoints/${id}`, params, options);
  }

  delete(id: string, options?: RequestOptions): Promise<api.Deleted> {
    return this.transport.delete(path`/v1/endpoints/${id}`, options);
  }
}

export class Products extends Resource {
  create(params: api.CreateProductParams, options?: RequestOptions): Promise<api.Resource> {
    return this.transport.post('/v1/products', params, options);
  }

  list(params: api.PageParams = {}, options?: RequestOptions): Listing<api.Resource> {
    return this.transport.list('/v1/products', params, options);
  }

  get(id: string, options?: RequestOptions): Promise<api.Resource> {
    return this.transport.get(path`/v1/products/${id}`, options);
  }

  update(id: string, params: api.UpdateProductParams, options?: RequestOptions): Promise<api.Resource> {
    return this.transport.patch(path`/v1/products/${id}`, params, options);
  }

  delete(id: string, options?: RequestOptions): Promise<api.Deleted> {
    return this.transport.delete(path`/v1/products/${id}`, options);
  }
}

export class Sales extends Resource {
  list(params: api.ListSalesParams = {}, options?: RequestOptions): Listing<api.Sale> {
    return this.transport.list('/v1/sales', params, options);
  }

  get(id: string, options?: RequestOptions): Promise<api.Sale> {
    return this.transport.get(path`/v1/sales/${id}`, options);
  }

  /** All sales that match, as CSV. */
  download(params: api.ListSalesParams = {}, options?: RequestOptions): Promise<Response> {
    return this.transport.download('/v1/sales', { ...params, format: 'csv' }, options);
  }

  /** Without `amount`, all that has not been refunded. */
  refund(id: string, params: api.RefundParams = {}, options?: RequestOptions): Promise<api.SaleWithRefund> {
    return this.transport.post(path`/v1/sales/${id}/refund`, params, options);
  }

  refunds(id: string, params: api.PageParams = {}, options?: RequestOptions): Listing<api.Refund> {
    return this.transport.list(path`/v1/sales/${id}/refunds`, params, options);
  }
}
