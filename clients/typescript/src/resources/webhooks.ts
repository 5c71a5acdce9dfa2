import type { RequestOptions } from '../options.js';
import type { Listing } from '../paging.js';
import { path, Resource } from '../transport.js';
import type * as api from '../types.js';

export class Webhooks extends Resource {
  /** Keep `signing_secret`: no later answer holds it. */
  create(params: api.CreateWebhookParams, options?: RequestOptions): Promise<api.WebhookWithSecret> {
    return this.transport.post('/v1/webhooks', params, options);
  }

  list(params: api.ListWebhooksParams = {}, options?: RequestOptions): Listing<api.Webhook> {
    return this.transport.list('/v1/webhooks', params, options);
  }

  get(id: string, options?: RequestOptions): Promise<api.Webhook> {
    return this.transport.get(path`/v1/webhooks/${id}`, options);
  }

  update(id: string, params: api.UpdateWebhookParams, options?: RequestOptions): Promise<api.UpdatedWebhook> {
    return this.transport.patch(path`/v1/webhooks/${id}`, params, options);
  }

  delete(id: string, options?: RequestOptions): Promise<api.Deleted> {
    return this.transport.delete(path`/v1/webhooks/${id}`, options);
  }

  test(
    id: string,
    params: api.TestWebhookParams = {},
    options?: RequestOptions,
  ): Promise<api.DeliveryWithBody> {
    return this.transport.post(path`/v1/webhooks/${id}/test`, params, options);
  }

  resume(id: string, options?: RequestOptions): Promise<api.Webhook> {
    return this.transport.post(path`/v1/webhooks/${id}/resume`, {}, options);
  }

  rotateSecret(
    id: string,
    params: api.RotateSecretParams = {},
    options?: RequestOptions,
  ): Promise<api.WebhookWithSecret> {
    return this.transport.post(path`/v1/webhooks/${id}/rotate-secret`, params, options);
  }

  replay(id: string, params: api.ReplayParams, options?: RequestOptions): Promise<api.Replay> {
    return this.transport.post(path`/v1/webhooks/${id}/replay`, params, options);
  }

  deliveries(
    id: string,
    params: api.ListDeliveriesParams = {},
    options?: RequestOptions,
  ): Listing<api.Delivery> {
    return this.transport.list(path`/v1/webhooks/${id}/deliveries`, params, options);
  }

  formats(options?: RequestOptions): Promise<{ data: api.WebhookFormat[] }> {
    return this.transport.get('/v1/webhooks/formats', options);
  }
}

export class Deliveries extends Resource {
  list(params: api.ListDeliveriesParams = {}, options?: RequestOptions): Listing<api.Delivery> {
    return this.transport.list('/v1/deliveries', params, options);
  }

  get(id: string, options?: RequestOptions): Promise<api.DeliveryWithBody> {
    return this.transport.get(path`/v1/deliveries/${id}`, options);
  }

  retry(id: string, options?: RequestOptions): Promise<api.DeliveryWithBody> {
    return this.transport.post(path`/v1/deliveries/${id}/retry`, {}, options);
  }

  skip(id: string, options?: RequestOptions): Promise<api.DeliveryWithBody> {
    return this.transport.post(path`/v1/deliveries/${id}/skip`, {}, options);
  }
}
