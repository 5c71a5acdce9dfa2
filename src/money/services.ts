import type { NetworkName } from '../contracts/schemas/network.js';
import type { EvmNetwork } from '../networks/evm.js';
import type { Network } from '../networks/network.js';
import type { Chain } from '../networks/solana/chain.js';
import * as http from '../platform/http/route.js';
import type { Platform } from '../platform/platform.js';

/** The settings that domains read. `cli/settings.ts` describes each. */
export interface Options {
  requestsPerSecond: number;
  violationsPerHour: number;
  ledgerIntervalSeconds: number;
  retentionDays: number;
  depositPollSeconds: number;
  /** In lamports on Solana, and in wei on Base. */
  feeReserve: Record<NetworkName, bigint>;
  solPerEth: bigint;
  trustedProxies: number;
  publicUrl: string | undefined;
  temporalUiUrl: string | undefined;
  metricsToken: string | undefined;
  /** Amounts are micro-USDC. */
  hosting: { orgId: string; createPrice: bigint; creditPrice: bigint } | undefined;
}

/** What routes and activities work with. `cli/services.ts` builds it. */
export interface Services extends Platform {
  /** Where USDC moves. Code that would serve any network uses only this. */
  network: Network;
  /** Given while Base is on. */
  base?: EvmNetwork | undefined;
  /** Solana itself, which has the program: wallets' accounts, records, holds and escrows. */
  chain: Chain;
  options: Options;
}

export type Call<Body = unknown, Query = unknown> = http.Call<Body, Query, Services>;
export type Route = http.Route<unknown, unknown, unknown, Services>;
export const route = http.routeOver<Services>();
