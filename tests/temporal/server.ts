// Temporal's production server on Purser's own Postgres, with the settings of docker-compose.yml.
import { execFileSync } from 'node:child_process';
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { startChild } from '../../src/dev/process/child.js';
import { choosePort } from '../../src/dev/process/ports.js';
import type { Endpoints } from '../support/cli.js';
import { withDatabase } from '../support/org.js';
import { createNamespace, withTemporal } from '../support/temporal.js';
import { eventually } from '../support/wait.js';

const STORES = { temporal: 'temporal', visibility: 'temporal_visibility' };

function binary(name: 'server' | 'sql') {
  const folder = process.env.PURSER_TEST_TEMPORAL_SERVER_DIR;
  if (!folder) throw new Error('Set PURSER_TEST_TEMPORAL_SERVER_DIR, as docs/contributing.md says.');
  return join(folder, name);
}

async function createStores(endpoints: Endpoints) {
  const { hostname, port, username: user, password } = new URL(endpoints.databaseUrl);
  const datastores = {};
  for (const [name, databaseName] of Object.entries(STORES)) {
    await withDatabase(endpoints, (db) => db.pool.query(`create database ${databaseName}`));
    const flags = ['--plugin', 'postgres12', '--ep', hostname, '-p', port, '-u', user, '--db', databaseName];
    for (const command of ['setup-schema -v 0.0', `update-schema --schema-name postgresql/v12/${name}`])
      execFileSync(binary('sql'), [...flags, ...command.split(' ')], {
        env: { SQL_PASSWORD: password },
        stdio: 'pipe',
      });
    const pool = name === 'temporal' ? 20 : 10;
    const connection = { connectAddr: `${hostname}:${port}`, connectProtocol: 'tcp', user, password };
    datastores[name] = {
      sql: { pluginName: 'postgres12', databaseName, ...connection, maxConns: pool, maxIdleConns: pool },
    };
  }
  return { defaultStore: 'temporal', visibilityStore: 'visibility', numHistoryShards: 128, datastores };
}

/** Answers the endpoints with that server in place of the embedded one. */
export async function withProductionTemporal(endpoints: Endpoints, onStop) {
  const { dataDir } = endpoints;
  const services = {};
  for (const name of ['frontend', 'history', 'matching', 'worker'])
    services[name] = {
      rpc: { grpcPort: await choosePort(0), membershipPort: await choosePort(0), bindOnLocalHost: true },
    };
  const address = `127.0.0.1:${services.frontend.rpc.grpcPort}`;
  const [configFile, filepath] = ['production.yaml', 'dynamic.yaml'].map((name) => join(dataDir, name));
  const config = {
    log: { stdout: true, level: 'warn' },
    persistence: await createStores(endpoints),
    global: { membership: { maxJoinDuration: '30s', broadcastAddress: '127.0.0.1' } },
    services,
    clusterMetadata: {
      failoverVersionIncrement: 10,
      masterClusterName: 'active',
      currentClusterName: 'active',
      clusterInformation: { active: { enabled: true, initialFailoverVersion: 1, rpcAddress: address } },
    },
    dynamicConfigClient: { filepath, pollInterval: '60s' },
  };
  // JSON is YAML too.
  writeFileSync(configFile, JSON.stringify(config));
  writeFileSync(filepath, JSON.stringify({ 'history.transferProcessorMaxPollRPS': [{ value: 1000 }] }));

  const amended = { ...endpoints, temporalAddress: address, temporalNamespace: 'purser' };
  const start = () =>
    startChild({
      name: 'temporal-server',
      dataDir,
      command: binary('server'),
      args: ['--config-file', configFile, '--allow-no-auth', 'start'],
      env: {},
      isReady: () =>
        withTemporal(amended, (client) => client.workflowService.getSystemInfo({})).then(
          Boolean,
          () => false,
        ),
    });
  let server = await start();
  onStop(() => server.stop());
  await eventually(() =>
    withTemporal(amended, (client) => createNamespace(client, 'purser')).then(() => true),
  );

  async function restartTemporal() {
    process.kill(JSON.parse(readFileSync(join(dataDir, 'temporal-server.pid'), 'utf8')).pid, 'SIGKILL');
    await server.stop();
    server = await start();
  }
  return {
    ...amended,
    restartTemporal,
    env: { ...endpoints.env, TEMPORAL_ADDRESS: address, TEMPORAL_NAMESPACE: 'purser' },
  };
}
