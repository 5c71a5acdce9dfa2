import type { RequestOptions } from '../options.js';
import type { Listing } from '../paging.js';
import { path, Resource } from '../transport.js';
import type * as api from '../types.js';

export class Exports extends Resource {
  create(params: api.CreateExportParams, options?: RequestOptions): Promise<api.PaymentExport> {
    return this.transport.post('/v1/exports', params, options);
  }

  list(params: api.AgentPageParams = {}, options?: RequestOptions): Listing<api.PaymentExport> {
    return this.transport.list('/v1/exports', params, options);
  }

  get(id: string, options?: RequestOptions): Promise<api.PaymentExport> {
    return this.transport.get(path`/v1/exports/${id}`, options);
  }

  /** The file of a ready export, to be read as a stream or whole. The timeout ends when it starts to come. */
  download(id: string, params: api.DownloadExportParams = {}, options?: RequestOptions): Promise<Response> {
    return this.transport.download(path`/v1/exports/${id}/download`, params, options);
  }
}

export class Statements extends Resource {
  /** Of a wallet, of a `scope`, or with neither of the treasury. */
  get(params: Omit<api.StatementParams, 'bom'> = {}, options?: RequestOptions): Promise<api.Statement> {
    return this.transport.send({ method: 'GET', path: '/v1/statement', query: params }, options);
  }

  /** The same as CSV, to be read as a stream or whole. */
  download(params: api.StatementParams = {}, options?: RequestOptions): Promise<Response> {
    return this.transport.download('/v1/statement', { ...params, format: 'csv' }, options);
  }
}

export class Reports extends Resource {
  spend(params: api.SpendReportParams = {}, options?: RequestOptions): Promise<api.SpendReport> {
    return this.transport.send({ method: 'GET', path: '/v1/reports/spend', query: params }, options);
  }

  sales(params: api.SalesReportParams = {}, options?: RequestOptions): Promise<api.SalesReport> {
    return this.transport.send({ method: 'GET', path: '/v1/reports/sales', query: params }, options);
  }

  /** Either report as CSV. */
  download(
    report: 'spend' | 'sales',
    params: api.SpendReportParams = {},
    options?: RequestOptions,
  ): Promise<Response> {
    return this.transport.download(path`/v1/reports/${report}`, { ...params, format: 'csv' }, options);
  }
}

export class Overviews extends Resource {
  /** What an id, a name, an address or a signature belongs to. */
  search(q: string | api.SearchParams, options?: RequestOptions): Promise<api.SearchResults> {
    const query = typeof q === 'string' ? { q } : q;
    return this.transport.send({ method: 'GET', path: '/v1/search', query }, options);
  }

  get(params: api.OverviewParams = {}, options?: RequestOptions): Promise<api.Overview> {
    return this.transport.send({ method: 'GET', path: '/v1/overview', query: params }, options);
  }
}
