// Faults in which a server goes back in time. Each ends with what docs/reference/restoring.md tells the operator to do.

import { cpSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { formatAmount } from '../../src/contracts/amount.js';
import { sql } from '../../src/platform/db/database.js';
import { apiClient } from '../support/api.js';
import { withDatabase } from '../support/org.js';
import { isJustAsked } from '../support/product/money.js';
import type { Random } from '../support/random.js';
import { dumpTables } from '../support/restore.js';
import { eventually } from '../support/wait.js';
import type { Cluster } from './cluster.js';
import type { World } from './world.js';

const OPERATIONS_AFTER_BACKUP = 15;
const LONGEST_LOAD_AFTER_BACKUP_MS = 20_000;
const LONGEST_LOAD_BEFORE_RECONCILE_MS = 5000;

/** Copies Temporal's files at one moment, as a disk's snapshot does. */
function backUpTemporal({ pidOf, endpoints: { dataDir } }: Cluster) {
  const pid = pidOf('temporal');
  process.kill(pid, 'SIGSTOP');
  try {
    cpSync(join(dataDir, 'temporal'), join(dataDir, 'temporal-backup'), { recursive: true });
  } finally {
    process.kill(pid, 'SIGCONT');
  }
}

function replaceTemporal({ pidOf, restartDev, endpoints: { dataDir } }: Cluster, hasBackup: boolean) {
  const [folder, backup] = [join(dataDir, 'temporal'), join(dataDir, 'temporal-backup')];
  process.kill(pidOf('temporal'), 'SIGKILL');
  return restartDev(() => {
    rmSync(folder, { recursive: true });
    if (hasBackup) cpSync(backup, folder, { recursive: true });
    rmSync(backup, { recursive: true, force: true });
  });
}

/** Lets the load go on for some operations, or for a while if it has run out of them. */
async function goOn({ ended }: World, since: number) {
  const endedSince = () => [...ended.values()].filter((at) => at >= since).length;
  await eventually(
    () => endedSince() >= OPERATIONS_AFTER_BACKUP || Date.now() > since + LONGEST_LOAD_AFTER_BACKUP_MS,
  );
}

/** From now on, the clients repeat all that they did since the backup, under the same keys. */
function forget(world: World, from: number) {
  world.forgotten.push({ from, to: Date.now() });
  world.isReconciled = false;
  world.begunInDoubt = world.begun;
  for (const [index, at] of world.ended) {
    if (at < from) continue;
    world.ended.delete(index);
    world.toRepeat.push(index);
  }
}

/** What the database knows just before it is overwritten. */
async function noteErased({ endpoints }: Cluster, world: World) {
  const rows = await withDatabase(endpoints, (db) =>
    db.rows(
      sql`select id, payee, network, amount from payments join spends using (id) where state in ('reserved', 'charged')`,
    ),
  );
  world.erased = [
    ...world.erased,
    ...rows.map(({ id, payee, network, amount }) => ({
      id,
      to: payee,
      network,
      amount: formatAmount(amount),
    })),
  ];
}

/** The operator's part for payments that may be in a gap. Answers how many there were. */
export async function cancelInDoubt({ endpoints, servers }: Cluster, { org }: World) {
  const rows = await withDatabase(endpoints, (db) =>
    db.rows(sql`select id from spends where state = 'in_doubt'`),
  );
  for (const { id } of rows) await apiClient(servers.api[0].url, org.key).post(`/v1/payments/${id}/cancel`);
  return rows.length;
}

/** The operator's part once the clients have repeated all that they began before the last restore. */
export async function endDoubts(cluster: Cluster, world: World) {
  const begun = Array.from({ length: world.begunInDoubt }, (_, index) => index);
  if (begun.length === 0 || !begun.every((index) => world.ended.has(index))) return;
  await cluster.reconcile('--end-doubts');
  world.begunInDoubt = 0;
}

/** Temporal is restored or lost under running servers. For Postgres they are killed first. */
export function restore({ postgres, temporal }: { postgres?: 'restored'; temporal?: 'restored' | 'lost' }) {
  return async (cluster: Cluster, random: Random, world: World) => {
    const backedUpAt = Date.now();
    const loadDump = postgres && (await withDatabase(cluster.endpoints, dumpTables));
    const dumpedAt = new Date();
    if (temporal === 'restored') backUpTemporal(cluster);
    await goOn(world, dumpedAt.getTime());

    if (loadDump) {
      await cluster.killServers();
      // No real restore is as quick as this one would be.
      await eventually(() => !isJustAsked(dumpedAt));
      await noteErased(cluster, world);
      await withDatabase(cluster.endpoints, loadDump);
      forget(world, backedUpAt);
    }
    if (temporal) await replaceTemporal(cluster, temporal === 'restored');
    if (loadDump) await cluster.startServers();

    await sleep(random.below(LONGEST_LOAD_BEFORE_RECONCILE_MS));
    await cluster.reconcile();
    // Base is read only up to its safe block, which by now has passed the restore.
    if (loadDump) await cluster.reconcile();
    await cancelInDoubt(cluster, world);
    world.isReconciled = true;
  };
}
