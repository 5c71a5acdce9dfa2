import { setTimeout as sleep } from 'node:timers/promises';
import { REORG_METHOD } from '../../src/dev/anvil/faucet.js';
import { resultOf } from '../../src/dev/anvil/rpc.js';
import { sql } from '../../src/platform/db/database.js';
import { baseOf } from '../support/base.js';
import { withDatabase } from '../support/org.js';
import { evmProvider, solanaProvider } from '../support/provider.js';
import type { Random } from '../support/random.js';
import { eventually } from '../support/wait.js';
import type { Cluster } from './cluster.js';
import { restore } from './restores.js';
import type { World } from './world.js';

/** A fault ends with everything running again. The load goes on meanwhile. */
interface Fault {
  (cluster: Cluster, random: Random, world: World): Promise<unknown>;
  needsSolana?: boolean;
}

/** On the local chain a blockhash lives for a minute. */
const PAST_EXPIRY_MS = 70_000;
const OUTAGE_MS = 4000;

function kill(kind: 'api' | 'worker'): Fault {
  return async ({ servers, startServer }, random) => {
    const index = random.below(2);
    await servers[kind][index].stop('SIGKILL');
    await startServer(kind, index);
  };
}

type NodeFaults = object | ((rpcUrl: string) => object);

async function misbehave(proxy, rpcUrl: string, faults: NodeFaults, milliseconds: number) {
  proxy.set(typeof faults === 'function' ? faults(rpcUrl) : faults);
  await sleep(milliseconds);
  proxy.reset();
}

function rpc(faults: NodeFaults, milliseconds = OUTAGE_MS): Fault {
  const fault: Fault = ({ proxy, endpoints }) => misbehave(proxy, endpoints.rpcUrl, faults, milliseconds);
  return Object.assign(fault, { needsSolana: true });
}

function onBase(faults: NodeFaults, milliseconds = OUTAGE_MS): Fault {
  return ({ baseProxy, endpoints }) => misbehave(baseProxy, endpoints.baseRpcUrl, faults, milliseconds);
}

/** `purser dev` stops its other servers when one ends, so Postgres and the chain restart with it. */
function end(name: 'postgres' | 'temporal', signal: NodeJS.Signals): Fault {
  return async ({ pidOf, restartDev }) => {
    process.kill(pidOf(name), signal);
    await restartDev();
  };
}

/** When one backend is killed, Postgres cuts every connection and recovers from its log. */
const crashPostgres: Fault = async ({ endpoints }) => {
  const ask = () =>
    withDatabase(endpoints, (db) =>
      db.one(sql`select pid from pg_stat_activity where backend_type = 'walwriter'`),
    );
  const { pid } = await ask();
  process.kill(pid, 'SIGKILL');
  await eventually(async () => (await ask()).pid !== pid);
};

const killEverything: Fault = async (cluster) => {
  const groups = [cluster.pidOf('postgres'), cluster.pidOf('temporal')];
  const deaths = [cluster.killDev(), cluster.killServers()];
  for (const pid of groups) process.kill(-pid, 'SIGKILL');
  await Promise.all(deaths);
  await cluster.restartDev();
  await cluster.startServers();
};

/** `safe` stands still, as it does on Base for two minutes, and then every block after it is replaced. */
const reorg: Fault = async ({ baseProxy, endpoints }, _random, { baseSeller, wide }) => {
  const safeBlock = await baseOf(endpoints).client.getBlockNumber();
  baseProxy.set({ safeBlock });
  await sleep(OUTAGE_MS);
  await resultOf(endpoints.baseRpcUrl, REORG_METHOD, Number(safeBlock));
  // A facilitator that counts on from an undone transaction never lands another.
  for (const seller of [baseSeller, wide?.upto]) seller?.facilitator.forgetNonce();
  baseProxy.reset();
};

const sealOpenBao: Fault = async ({ bao }) => {
  await bao.seal();
  await sleep(OUTAGE_MS);
  await bao.unseal();
};

export const QUICK_FAULTS: Record<string, Fault> = {
  'kill -9 of a worker': kill('worker'),
  'kill -9 of an API process': kill('api'),
  'every RPC fault at once': rpc({
    loseReplies: 0.2,
    dropTransactions: 0.3,
    rateLimit: 0.2,
    lagMs: 50,
    confirmAfterMs: 400,
  }),
  'Postgres crashes': crashPostgres,
  'kill -9 of Temporal': end('temporal', 'SIGKILL'),
  'kill -9 of everything': killEverything,
};

export const ALL_FAULTS: Record<string, Fault> = {
  ...QUICK_FAULTS,
  'Postgres is restored': restore({ postgres: 'restored' }),
  'Postgres and Temporal are restored': restore({ postgres: 'restored', temporal: 'restored' }),
  'Temporal is restored': restore({ temporal: 'restored' }),
  'Temporal is lost': restore({ temporal: 'lost' }),
  'Base reorganises': reorg,
  "Base's node is down": onBase({ isDown: true }),
  'Base drops transactions': onBase({ dropSends: true }),
  "Base's node has an entry-level plan": onBase((url) => evmProvider(url, {}), 15_000),
  "Solana's node has an entry-level plan": rpc(solanaProvider, 15_000),
  'OpenBao is sealed': sealOpenBao,
  'Postgres restarts': end('postgres', 'SIGINT'),
  'RPC replies are lost': rpc({ loseReplies: 0.5 }),
  'RPC answers 429': rpc({ rateLimit: 0.9 }),
  'RPC lags and confirms late': rpc({ lagMs: 300, confirmAfterMs: 3000 }, 8000),
  'transactions are dropped until they expire': rpc({ dropTransactions: 1 }, PAST_EXPIRY_MS),
};
