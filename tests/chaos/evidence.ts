import { verifyProof } from '../../clients/typescript/src/index.js';
import { sql } from '../../src/platform/db/database.js';
import { apiClient } from '../support/api.js';
import { baseOf } from '../support/base.js';
import { chainOf } from '../support/chain.js';
import { runPurser } from '../support/cli.js';
import { withDatabase } from '../support/org.js';
import { onTempo, tempoOf } from '../support/tempo.js';
import { withTemporal } from '../support/temporal.js';
import type { Cluster } from './cluster.js';
import type { World } from './world.js';

function isOutOfStep(error) {
  return Boolean(error) && (error.type === 'OutOfStep' || isOutOfStep(error.cause));
}

/** The servers are gone by the time that someone reads of a stuck workflow. */
async function lastStepsOf(run) {
  const [{ events }, { raw }] = await Promise.all([run.fetchHistory(), run.describe()]);
  const readable = (_name, value) => (value?.type === 'Buffer' ? Buffer.from(value.data).toString() : value);
  const { pendingActivities, pendingWorkflowTask } = raw;
  const state = {
    now: new Date(),
    input: events[0],
    last: events.slice(-10),
    pendingActivities,
    pendingWorkflowTask,
  };
  return `: ${JSON.stringify(state, readable)}`;
}

/** Workflows that have not ended well. A run may fail because a restore took its row back, and for no other cause. */
export function unfinishedWorkflows({ endpoints }: Cluster, { forgotten }: World, explains = false) {
  const query = `ExecutionStatus not in ("Completed", "ContinuedAsNew") and TaskQueue = "purser"`;
  return withTemporal(endpoints, async (client) => {
    const ids = [];
    for await (const { workflowId, runId, status } of client.workflow.list({ query })) {
      const run = client.workflow.getHandle(workflowId, runId, { followRuns: false });
      const failure = status.name === 'FAILED' && (await run.result().catch((error) => error));
      if (forgotten.length === 0 || !isOutOfStep(failure))
        ids.push(`${workflowId} is ${status.name}${explains ? await lastStepsOf(run) : ''}`);
    }
    return ids;
  });
}

/** Why the proofs of payments that should have one do not verify. Payments are in order, so that batches stay together. */
async function proofProblems({ endpoints: { rpcUrl, programId } }: Cluster, api, payments) {
  const left = payments.filter(({ ledger_entry }) => ledger_entry);
  const [problems, count] = [[], left.length];
  async function check() {
    for (let payment = left.pop(); payment; payment = left.pop()) {
      const { body } = await api.send('GET', `/v1/payments/${payment.id}/proof`);
      const { status, reason } = await verifyProof(body, { rpcUrl, programId });
      const isIt =
        body.entry?.payment_id === payment.id &&
        (payment.status !== 'settled' || body.entry.amount === payment.amount);
      if (status !== 'valid' || !isIt)
        problems.push(`${payment.id}: ${body.error?.code ?? reason ?? 'another entry'}`);
    }
  }
  await Promise.all(Array.from({ length: 4 }, check));
  return { count, problems };
}

/** A statement of any length, with what the chains hold for its account. */
async function statementOf(api, query: string, held: bigint) {
  const { text } = await api.send('GET', `/v1/statement?format=csv&${query}`);
  const rows = text
    .trim()
    .split('\r\n')
    .slice(1)
    .map((row) => {
      const [, kind, id, amount, balance, network] = row.split(',');
      return { kind, id, amount, balance, network };
    });
  return {
    query,
    held,
    opening_balance: rows[0].balance,
    closing_balance: rows.at(-1).balance,
    lines: rows.slice(1, -1),
  };
}

/** One address can hold money on both Base and Tempo. */
export const holderOf = ({ to, network }) => (network === 'tempo' ? `tempo:${to}` : to);

export function networkOfHolder(holder: string) {
  if (holder.startsWith('tempo:')) return 'tempo';
  return holder.startsWith('0x') ? 'base' : 'solana';
}

const tempoHolder = ({ wide }: World, to: string) => wide?.tempo && holderOf({ to, network: 'tempo' });

function balanceOf({ endpoints }: Cluster, holder: string): Promise<bigint> {
  const reach = { solana: chainOf, base: baseOf, tempo: tempoOf }[networkOfHolder(holder)];
  return reach(endpoints).balance(holder.replace('tempo:', ''));
}

/** The network of each address of the treasury. */
function treasuriesOf({ hasSolana }: Cluster, world: World) {
  const tempo = world.wide?.tempo;
  return {
    ...(hasSolana && { [world.org.treasuryAddress]: 'solana' }),
    [world.baseTreasury]: 'base',
    ...(tempo && { [tempoHolder(world, tempo.treasury)]: 'tempo' }),
  };
}

/** What the chains hold for the treasury, and then for each wallet. */
export async function holdings(cluster: Cluster, world: World) {
  const rows = await withDatabase(cluster.endpoints, (db) =>
    db.rows(sql`select id, spender, base_address from wallets`),
  );
  async function heldBy(...holders: string[]) {
    const balances = [...new Set(holders)].filter(Boolean).map((holder) => balanceOf(cluster, holder));
    return (await Promise.all(balances)).reduce((sum, each) => sum + each);
  }
  const found = [{ owner: world.org.id, held: await heldBy(...Object.keys(treasuriesOf(cluster, world))) }];
  for (const { id, address, balances } of world.wallets) {
    const { spender, base_address } = rows.find((row) => row.id === id);
    const tempoAddress = tempoHolder(world, onTempo({ balances })?.address);
    found.push({ owner: id, held: await heldBy(address, spender, base_address, tempoAddress) });
  }
  return found;
}

/** What the API, the chains, the receivers, Temporal and the audit each say happened. */
export async function gatherEvidence(cluster: Cluster, world: World, { withProofs = true } = {}) {
  const { org, wallets, wide } = world;
  const api = apiClient(cluster.servers.api[0].url, org.key);
  const chain = cluster.hasSolana && chainOf(cluster.endpoints);
  const tempo = wide?.tempo;
  const treasuries = treasuriesOf(cluster, world);
  const owners = [
    ...Object.keys(treasuries),
    ...wallets.flatMap(({ payee, basePayee }) => [payee, basePayee]),
    ...[...world.sellers, world.baseSeller, world.stream].flatMap(({ payTo }) => payTo),
    ...(wide ? [wide.upto.payTo] : []),
    ...(tempo ? [tempo.seller.payTo, tempo.payee].map((to) => tempoHolder(world, to)) : []),
  ];
  const statements = [];
  for (const { owner, held } of await holdings(cluster, world))
    statements.push(await statementOf(api, owner === org.id ? '' : `agent_id=${owner}`, held));
  const [audit, payments, events] = await Promise.all([
    runPurser(['audit'], cluster.endpoints.env),
    api.all('/v1/payments'),
    api.all('/v1/events', ({ id, type, data }) => ({ id, type, subject: data.id })),
  ]);
  return {
    hasSolana: cluster.hasSolana,
    accepted: world.accepted,
    stops: world.stops,
    forgotten: world.forgotten,
    erased: world.erased,
    payments,
    escrows: await api.all('/v1/escrows'),
    transfers: (await Promise.all(wallets.map(({ id }) => api.all(`/v1/wallets/${id}/transfers`)))).flat(),
    sales: await api.all('/v1/sales'),
    shops: world.stream.payTo,
    team: wide?.team,
    refills: wide?.refills,
    events,
    arrivals: world.arrivals,
    wallets: await Promise.all(
      wallets.map(async ({ id, address, budget }, index) => ({
        id,
        budget,
        chainSpend: chain ? (await chain.wallet(address)).dailySpend : 0n,
        gaps: statements[index + 1].lines.filter(({ kind }) => kind === 'gap'),
      })),
    ),
    treasuries,
    balances: Object.fromEntries(
      await Promise.all(owners.map(async (owner) => [owner, await balanceOf(cluster, owner)])),
    ),
    statements,
    proofs: await proofProblems(cluster, api, withProofs ? payments : []),
    workflows: await unfinishedWorkflows(cluster, world, true),
    crashes: cluster.crashes(),
    audit: { isClean: audit.code === 0, output: audit.stdout },
  };
}

export type Evidence = Awaited<ReturnType<typeof gatherEvidence>>;
