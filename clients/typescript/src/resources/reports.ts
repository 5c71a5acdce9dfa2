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
    const outgoing = { method: 'GET', path: path`/v1/exports/${id}/download`, query: params } as const;
    return this.transport.send(outgoing, options, async (response) => response);
  }
}

export class Statements extends Resource {
  /** Of a wallet, or without `agent_id` of the treasury. */
  get(params: Omit<api.StatementParams, 'bom'> = {}, options?: RequestOptions): Promise<api.Statement> {
    return this.transport.send({ method: 'GET', path: '/v1/statement', query: params }, options);
  }

  /** The same as CSV, to be read as a stream or whole. */
  download(params: api.StatementParams = {}, options?: RequestOptions): Promise<Response> {
    const outgoing = { method: 'GET', path: '/v1/statement', query: { ...params, format: 'csv' } } as const;
    return this.transport.send(outgoing, options, async (response) => response);
  }
}

export class Overviews extends Resource {
  /** What an id belongs to, or the wallets whose agent or label holds the text. */
  search(q: string, options?: RequestOptions): Promise<api.SearchResults> {
    return this.transport.send({ method: 'GET', path: '/v1/search', query: { q } }, options);
  }

  get(params: api.OverviewParams = {}, options?: RequestOptions): Promise<api.Overview> {
    return this.transport.send({ method: 'GET', path: '/v1/overview', query: params }, options);
  }
}
