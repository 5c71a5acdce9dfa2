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

export class Overviews extends Resource {
  get(params: api.OverviewParams = {}, options?: RequestOptions): Promise<api.Overview> {
    return this.transport.send({ method: 'GET', path: '/v1/overview', query: params }, options);
  }
}
