import { followEvents, type StreamOptions } from '../event-stream.js';
import type { RequestOptions } from '../options.js';
import type { Listing } from '../paging.js';
import { path, Resource } from '../transport.js';
import type * as api from '../types.js';

export class Events extends Resource {
  list(params: api.ListEventsParams = {}, options?: RequestOptions): Listing<api.PurserEvent> {
    return this.transport.list('/v1/events', params, options);
  }

  get(id: string, options?: RequestOptions): Promise<api.PurserEvent> {
    return this.transport.get(path`/v1/events/${id}`, options);
  }

  deliveries(id: string, options?: RequestOptions): Promise<api.EventWithDeliveries> {
    return this.transport.get(path`/v1/events/${id}/deliveries`, options);
  }

  /** Sends a test event to every webhook that subscribes to its type. */
  trigger(params: api.TriggerEventParams, options?: RequestOptions): Promise<api.EventWithDeliveries> {
    return this.transport.post('/v1/events/trigger', params, options);
  }

  /** Events from now on, or after `last_event_id`. It reconnects by itself and misses none. */
  stream(params: api.StreamEventsParams = {}, options: StreamOptions = {}): AsyncGenerator<api.PurserEvent> {
    return followEvents(this.transport, params, options);
  }
}
