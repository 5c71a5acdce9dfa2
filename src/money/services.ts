import type { Networks } from '../networks/registry.js';
import * as http from '../platform/http/route.js';
import type { Platform } from '../platform/platform.js';
import type { Admission } from './paying/admission.js';

/** The settings that domains read. `cli/settings.ts` describes each. */
export interface Options {
  requestsPerSecond: number;
  maxUnfinished: number;
  violationsPerHour: number;

  retentionDays: number;
  depositPollSeconds: number;

  shutdownSeconds: number;
  trustedProxies: number;
  publicUrl: string | undefined;
  temporalUiUrl: string | undefined;
  metricsToken: string | undefined;
  oidc: { issuer: string; clientId: string; clientSecret: string } | undefined;
  /** Amounts are micro-USDC. */
  hosting: { orgId: string; createPrice: bigint; creditPrice: bigint } | undefined;
}

/** What routes and activities work with. `cli/services.ts` builds it. */
export interface Services extends Platform {
  networks: Networks;
  admission: Admission;
  options: Options;
}

export type Call<Body = unknown, Query = unknown> = http.Call<Body, Query, Services>;
export type Route = http.Route<unknown, unknown, unknown, Services>;
export const route = http.routeOver<Services>();
