import { apiClient } from '../support/api.js';
import { chainOf } from '../support/chain.js';
import { runPurser } from '../support/cli.js';
import { withTemporal } from '../support/temporal.js';
import type { Cluster } from './cluster.js';
import type { World } from './world.js';

function isOutOfStep(error) {
  return Boolean(error) && (error.type === 'OutOfStep' || isOutOfStep(error.cause));
}

/** Workflows that have not ended well. A run may fail because a restore took its row back, and for no other cause. */
export function unfinishedWorkflows({ endpoints }: Cluster, { forgotten }: World) {
  const query = `ExecutionStatus not in ("Completed", "ContinuedAsNew") and TaskQueue = "purser"`;
  return withTemporal(endpoints, async (client) => {
    const ids = [];
    for await (const { workflowId, runId, status } of client.workflow.list({ query })) {
      const run = client.workflow.getHandle(workflowId, runId, { followRuns: false });
      const failure = status.name === 'FAILED' && (await run.result().catch((error) => error));
      if (forgotten.length === 0 || !isOutOfStep(failure)) ids.push(`${workflowId} is ${status.name}`);
    }
    return ids;
  });
}

/** What the API, the chain, the receivers, Temporal and the audit each say happened. */
export async function gatherEvidence(cluster: Cluster, world: World) {
  const api = apiClient(cluster.servers.api[0].url, world.org.key);
  const chain = chainOf(cluster.endpoints);
  const owners = [
    world.org.treasuryAddress,
    ...world.wallets.map(({ payee }) => payee),
    ...world.sellers.map(({ payTo }) => payTo),
  ];
  const audit = await runPurser(['audit'], cluster.endpoints.env);
  return {
    accepted: world.accepted,
    stops: world.stops,
    forgotten: world.forgotten,
    payments: await api.all('/v1/payments'),
    escrows: await api.all('/v1/escrows'),
    transfers: (
      await Promise.all(world.wallets.map(({ id }) => api.all(`/v1/wallets/${id}/transfers`)))
    ).flat(),
    events: (await api.all('/v1/events')).map(({ id, type, data }) => ({ id, type, subject: data.id })),
    arrivals: world.arrivals().map((events) =>
      events.map(({ id, agent_id, sequence, created_at }) => ({
        id,
        agent_id,
        sequence,
        at: Date.parse(created_at),
      })),
    ),
    wallets: await Promise.all(
      world.wallets.map(async ({ id, address, budget }) => ({
        id,
        budget,
        chainSpend: (await chain.wallet(address)).dailySpend,
      })),
    ),
    treasury: world.org.treasuryAddress,
    balances: Object.fromEntries(
      await Promise.all(owners.map(async (owner) => [owner, await chain.balance(owner)])),
    ),
    workflows: await unfinishedWorkflows(cluster, world),
    crashes: cluster.crashes(),
    audit: { isClean: audit.code === 0, output: audit.stdout },
  };
}

export type Evidence = Awaited<ReturnType<typeof gatherEvidence>>;
