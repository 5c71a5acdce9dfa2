import type { Changes } from './db/changes.js';
import type { Database } from './db/database.js';
import type { Presence } from './db/presence.js';
import type { Log } from './log.js';
import type { GuardedClient } from './outbound/client.js';
import type { Vault } from './secrets.js';
import type { Workflows } from './temporal/workflows.js';
import type { Transit } from './transit.js';

/** The back ends that know nothing of money. Each group above adds what it needs. */
export interface Platform {
  db: Database;
  changes: Changes;
  presence: Presence;
  vault: Vault;
  /** Given if an outside signer is set up. */
  transit?: Transit | undefined;
  workflows: Workflows;
  outbound: GuardedClient;
  log: Log;
  options: { trustedProxies: number; publicUrl?: string };
}
