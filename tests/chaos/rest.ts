// When a run is over. Running workflows do not show all that is left: background jobs find deposits and see payments
// become final, and each of those makes more work.

import { sql } from '../../src/platform/db/database.js';
import { apiClient } from '../support/api.js';
import { baseOf } from '../support/base.js';
import { withDatabase } from '../support/org.js';
import { eventually } from '../support/wait.js';
import type { Cluster } from './cluster.js';
import { holdings, unfinishedWorkflows } from './evidence.js';
import { cancelInDoubt } from './restores.js';
import type { World } from './world.js';

/** One statement, since each step stores the next in the transaction that ends it. */
const OPEN_WORK = sql`
  select from workflow_starts
  union all select from spends where state in ('new', 'awaiting_approval', 'reserved', 'in_doubt')
  union all select from escrows where status in ('locked', 'disputed')
  union all select from transfers where status = 'pending'
  union all select from sales where status = 'pending'
  union all select from authorizations where landing is not null and not is_final
  union all select from entries where index is null
  union all select from wallets where keeper is not null
  union all select from deliveries where turn is not null
  limit 1`;

async function isIdle({ endpoints }: Cluster) {
  return !(await withDatabase(endpoints, (db) => db.first(OPEN_WORK)));
}

async function areDepositsBooked(cluster: Cluster, world: World) {
  const onChains = await holdings(cluster, world);
  const booked = await withDatabase(cluster.endpoints, (db) =>
    db.rows(sql`select owner, sum(balance)::bigint as balance from accounts group by owner`),
  );
  return onChains.every(({ owner, held }) => held <= booked.find((row) => row.owner === owner).balance);
}

/** Waits until nothing is left to do. If that never comes, the invariants say what is stuck. */
export async function comeToRest(cluster: Cluster, world: World, timeoutMs: number) {
  // A refill that has reached its limit would wait for the next day.
  for (const id of world.wide?.refills.wallets ?? [])
    await apiClient(cluster.servers.api[0].url, world.org.key).patch(`/v1/wallets/${id}`, { refill: null });
  // The local Base grows only while its head is read, and an expiry would take several of a workflow's rare looks to be safe.
  const growBase = () => baseOf(cluster.endpoints).client.getBlock();
  // Open work can end in a deposit, and a deposit has an event to deliver.
  const isAtRest = async () =>
    (await growBase()) &&
    (await cancelInDoubt(cluster, world)) === 0 &&
    (await isIdle(cluster)) &&
    (await areDepositsBooked(cluster, world)) &&
    (await isIdle(cluster)) &&
    (await unfinishedWorkflows(cluster, world)).length === 0;
  await eventually(isAtRest, timeoutMs).catch(() => {});
}
