import type { Networks } from '../networks/registry.js';
import * as http from '../platform/http/route.js';
import type { Platform } from '../platform/platform.js';

/** What events and webhooks work with. */
export interface EventServices extends Platform {
  networks: Pick<Networks, 'default' | 'find'>;
  options: Platform['options'] & { retentionDays: number };
}

export type Call<Body = unknown, Query = unknown> = http.Call<Body, Query, EventServices>;
export type Route = http.Route<unknown, unknown, unknown, EventServices>;
export const route = http.routeOver<EventServices>();
