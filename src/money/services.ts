import type { Chain } from '../networks/solana/chain.js';
import type { Changes } from '../platform/db/changes.js';
import type { Database } from '../platform/db/database.js';
import type { Log } from '../platform/log.js';
import type { GuardedClient } from '../platform/outbound/client.js';
import type { Vault } from '../platform/secrets.js';
import type { Workflows } from '../platform/temporal/workflows.js';

/** The settings that domains read. `cli/settings.ts` describes each. */
export interface Options {
  requestsPerSecond: number;
  violationsPerHour: number;
  retentionDays: number;
  depositPollSeconds: number;
  trustedProxies: number;
  publicUrl: string | undefined;
  temporalUiUrl: string | undefined;
  metricsToken: string | undefined;
  /** Amounts are micro-USDC. */
  hosting: { orgId: string; createPrice: bigint; creditPrice: bigint } | undefined;
}

/** What routes and activities work with. `cli/services.ts` builds it. */
export interface Services {
  db: Database;
  changes: Changes;
  vault: Vault;
  chain: Chain;
  workflows: Workflows;
  outbound: GuardedClient;
  log: Log;
  options: Options;
}
