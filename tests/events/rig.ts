import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import type { AddressInfo } from 'node:net';
import { TestWorkflowEnvironment } from '@temporalio/testing';
import { Worker } from '@temporalio/worker';
import { webhookActivities } from '../../activities/webhooks.js';
import { installRuntime, WORKFLOW_BUNDLE } from '../../cli/start-worker.js';
import { newId } from '../../src/contracts/ids.js';
import { SEARCH_ATTRIBUTES, SLOW_TASK_QUEUE, TASK_QUEUE } from '../../src/contracts/workflows/temporal.js';
import { timeSkippingBinary } from '../../src/dev/temporal/binary.js';
import { emit, type NewEvent } from '../../src/events/log/emit.js';
import { eventRoutes } from '../../src/events/log/routes.js';
import { sampleEvent } from '../../src/events/log/samples.js';
import { webhookRoutes } from '../../src/events/webhooks/routes.js';
import { watchChanges } from '../../src/platform/db/changes.js';
import { openDatabase, sql, type Transaction } from '../../src/platform/db/database.js';
import { createApp } from '../../src/platform/http/app.js';
import { createLog } from '../../src/platform/log.js';
import { createGuardedClient } from '../../src/platform/outbound/client.js';
import { createVault } from '../../src/platform/secrets.js';
import { guardActivity } from '../../src/platform/temporal/activity-guard.js';
import { createStartQueue } from '../../src/platform/temporal/start-queue.js';
import { createWorkflows } from '../../src/platform/temporal/workflows.js';
import { apiClient } from '../support/api.js';
import type { Services } from '../support/product/money.js';
import { clusterOf } from '../support/product/networks.js';
import { newDatabase } from '../support/servers.js';

const INDEXED_TYPES = { Keyword: 2, KeywordList: 7 };

/**
 * Events and webhooks by themselves, on Postgres and Temporal's time-skipping server. Tests emit the events,
 * run the sweep and move the clock. `names` is all the DNS there is.
 */
export async function startRig() {
  const log = createLog('error');
  installRuntime(log);
  const executable = { type: 'existing-path', path: await timeSkippingBinary() } as const;
  const [postgres, temporal] = await Promise.all([
    newDatabase(),
    TestWorkflowEnvironment.createTimeSkipping({ server: { executable } }),
  ]);
  const searchAttributes = Object.fromEntries(
    Object.entries(SEARCH_ATTRIBUTES).map(([name, type]) => [name, INDEXED_TYPES[type]]),
  );
  await temporal.connection.operatorService.addSearchAttributes({ namespace: 'default', searchAttributes });

  const db = openDatabase(postgres.databaseUrl, log);
  const names = new Map<string, string[]>();
  const cluster = clusterOf('local', 'http://127.0.0.1:8899');
  const changes = watchChanges(postgres.databaseUrl, db, log);
  const services = {
    db,
    log,
    changes,
    vault: createVault(randomBytes(32)),
    networks: { default: cluster, find: () => cluster },
    workflows: createWorkflows(temporal.client, db, createStartQueue(db, changes, 4), log),
    outbound: createGuardedClient({
      allowNetworks: ['127.0.0.0/8'],
      resolve: async (name) => names.get(name) ?? Promise.reject({ code: 'ENOTFOUND' }),
    }),
    options: { retentionDays: 30 },
  } as Services;

  const shared = {
    connection: temporal.nativeConnection,
    activities: webhookActivities(services),
    interceptors: { activity: [guardActivity] },
  };
  const workers = await Promise.all([
    Worker.create({ ...shared, taskQueue: TASK_QUEUE, workflowBundle: { codePath: WORKFLOW_BUNDLE } }),
    Worker.create({ ...shared, taskQueue: SLOW_TASK_QUEUE }),
  ]);
  const running = workers.map((worker) => worker.run());

  const closing = new AbortController();
  const authenticate = async (request) => {
    const orgId = request.get('authorization').replace('Bearer ', '');
    const keyId = `key_${orgId}`;
    const scope = { wallet: null, walletIds: null, teamIds: null, again: () => authenticate(request) };
    return { orgId, keyId, role: 'admin', actor: { type: 'key', key_id: keyId }, ...scope };
  };
  const app = createApp(
    { services, authenticate, closing: closing.signal },
    [...webhookRoutes, ...eventRoutes],
    [],
  );
  const server = app.listen(0, '127.0.0.1');
  await once(server, 'listening');
  const url = `http://127.0.0.1:${(server.address() as AddressInfo).port}`;

  async function stop() {
    closing.abort();
    server.close().closeAllConnections();
    for (const worker of workers) worker.shutdown();
    await services.outbound.close();
    await Promise.all(running);
    await services.workflows.settle();
    await services.changes.close();
    await db.close();
    await Promise.all([temporal.teardown(), postgres.stop()]);
  }

  const { databaseUrl } = postgres;
  return { services, databaseUrl, temporal, names, url, stop, newOrg: () => newOrg(services, url) };
}

async function newOrg(services: Services, url: string) {
  const orgId = newId('org');
  await services.db.run(sql`
    insert into organisations (id, name, owner_address, owner_key, token_account)
    values (${orgId}, 'Test', ${orgId}, '', ${orgId})`);
  await services.db.run(sql`
    insert into api_keys (id, org_id, key_hash, key_hint) values (${`key_${orgId}`}, ${orgId}, ${randomBytes(32)}, '')`);

  const api = apiClient(url, orgId);

  /** Emits settled payments and answers their subject. No workflow follows. */
  async function write(tx: Transaction, agentId = 'agent', count = 1) {
    const subjectId = newId('pay');
    const { data } = sampleEvent('payment.settled', {
      webhookId: '',
      agentId,
      explorerUrl: String,
      now: new Date(),
    });
    const events = Array(count).fill({ type: 'payment.settled', data }) as NewEvent[];
    emit(services, tx, { orgId, wallet: { id: `wal_${agentId}`, agent_id: agentId }, subjectId }, ...events);
    return subjectId;
  }

  const queue = (agentId?: string, count?: number) =>
    services.db.transaction((tx) => write(tx, agentId, count));

  /** Emits, then starts the workflow that does nothing but deliver. */
  async function announce(agentId?: string, count?: number) {
    const subjectId = await queue(agentId, count);
    const options = { taskQueue: TASK_QUEUE, workflowId: subjectId, args: [{ depositId: subjectId }] };
    return services.workflows.client.workflow.start('deposit', options);
  }

  return {
    ...api,
    orgId,
    write,
    queue,
    announce,
    register: (fields: object) => api.post('/v1/webhooks', { events: ['*'], ...fields }),
    webhook: (id: string) => api.get(`/v1/webhooks/${id}`),
    /** Oldest first. */
    deliveries: async (id: string) => (await api.all(`/v1/webhooks/${id}/deliveries`)).reverse(),
  };
}

export type Rig = Awaited<ReturnType<typeof startRig>>;
export type RigOrg = Awaited<ReturnType<typeof newOrg>>;
