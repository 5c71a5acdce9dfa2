import { rmSync, writeFileSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { destination } from 'pino';
import { z } from 'zod';
import { type NetworkName, networkName } from '../../src/contracts/schemas/network.js';
import { SEARCH_ATTRIBUTES } from '../../src/contracts/workflows/temporal.js';
import { seedDevOrg } from '../../src/dev/credentials.js';
import { startDemoApi } from '../../src/dev/demo-api.js';
import { startInfrastructure } from '../../src/dev/infrastructure.js';
import { writeJsonFile } from '../../src/dev/json-file.js';
import { playTour, reconnectDemo } from '../../src/dev/tour.js';
import { welcome } from '../../src/dev/welcome.js';
import { migrate } from '../../src/platform/db/migrate.js';
import { describeError, SetupError } from '../../src/platform/errors.js';
import { createLog } from '../../src/platform/log.js';
import { devEnvironment, toEnvFile } from '../dev-environment.js';
import { interruption, type OnStop, withCleanup } from '../lifecycle.js';
import { openServices } from '../services.js';
import { readServerSettings, readSettings } from '../settings.js';
import { startApi } from '../start-api.js';
import { startWorker } from '../start-worker.js';
import { readTemporalSettings } from '../temporal.js';

export interface DevFlags {
  dataDir: string;
  port?: number;
  demo: boolean;
  infraOnly?: boolean;
  networks?: string;
}

function networksIn({ networks = 'solana,base' }: DevFlags): NetworkName[] {
  const names = z
    .array(networkName)
    .min(1)
    .safeParse(
      networks
        .toLowerCase()
        .split(/[\s,]+/)
        .filter(Boolean),
    );
  if (!names.success)
    throw new SetupError('--networks takes solana, base or tempo, or several with commas between.');
  if (names.data.every((name) => name === 'tempo'))
    throw new SetupError('--networks: tempo runs only beside solana or base.');
  return names.data;
}

async function start(flags: DevFlags, onStop: OnStop, onFailure: (error: unknown) => void): Promise<object> {
  const dataDir = resolve(flags.dataDir);
  const port = flags.port ?? readSettings(process.env, ['PURSER_PORT']).PURSER_PORT;
  const networks = networksIn(flags);
  const blockMs = Number(process.env.PURSER_BASE_BLOCK_MS);
  const readyPath = join(dataDir, 'dev.json');
  const infra = await startInfrastructure({
    dataDir,
    port,
    searchAttributes: SEARCH_ATTRIBUTES,
    programPath: process.env.PURSER_PROGRAM_SO || undefined,
    solana: networks.includes('solana'),
    base: networks.includes('base') && (blockMs ? { blockMs } : true),
    tempo: networks.includes('tempo'),
    progress: console.log,
    onClaim: () => rmSync(readyPath, { force: true }),
    onExit: onFailure,
  }).catch((error) => {
    throw new SetupError(error.message);
  });
  onStop(infra.stop);
  onStop(() => rmSync(readyPath, { force: true }));

  const env = devEnvironment(infra, dataDir, process.env);
  const [settings, temporal] = [readServerSettings(env), readTemporalSettings(env)];
  const logPath = join(dataDir, 'purser.log');
  const log = createLog(settings.PURSER_LOG_LEVEL, destination({ dest: logPath, sync: true }));
  await migrate(infra.databaseUrl);
  const { stop, ...opened } = await openServices(settings, temporal, log);
  onStop(stop);
  const { services } = opened;
  const { apiKey, isNew } = await seedDevOrg(opened, dataDir, infra);

  let apiUrl: string | null = null;
  if (!flags.infraOnly) {
    console.log('Starting the API and a worker');
    const worker = await startWorker(services, temporal);
    onStop(worker.stop);
    worker.failure.catch(onFailure);
    const api = await startApi(services, { host: settings.PURSER_HOST, port });
    onStop(api.stop);
    apiUrl = api.url;
    const demoApi = await startDemoApi();
    onStop(demoApi.close);
    const demo = { apiUrl, apiKey, demoUrl: demoApi.url };
    if (!isNew) await reconnectDemo(demo);
    else if (flags.demo) await playTour({ ...demo, write: (text) => void process.stdout.write(text) });
  }

  const { rpcUrl, temporalAddress, temporalNamespace, temporalUiUrl, databaseUrl, programId, usdcMint } =
    infra;
  const ready = {
    apiUrl,
    apiKey,
    rpcUrl,
    temporalAddress,
    temporalNamespace,
    temporalUiUrl,
    databaseUrl,
    programId,
    usdcMint,
    baseRpcUrl: infra.baseRpcUrl,
    baseUsdc: infra.baseUsdc,
    tempoRpcUrl: infra.tempoRpcUrl,
    tempoToken: infra.tempoToken,
  };
  const envPath = join(dataDir, 'dev.env');
  writeFileSync(
    envPath,
    toEnvFile({ ...env, ...(apiUrl && { PURSER_URL: apiUrl }), PURSER_API_KEY: apiKey }),
    { mode: 0o600 },
  );
  console.log(await welcome(services.db, { ...ready, envPath, logPath }));
  writeJsonFile(readyPath, ready);
  return {};
}

export async function dev(flags: DevFlags): Promise<void> {
  const interrupted = interruption();
  // A closed terminal must not end the process before it has stopped its servers.
  process.stdout.on('error', () => {});
  let onFailure = (_error: unknown): void => {};
  const failed = new Promise<void>((done) => {
    onFailure = (error) => {
      console.error(describeError(error));
      process.exitCode = 1;
      done();
    };
  });
  const running = await withCleanup((onStop) => start(flags, onStop, onFailure));
  await Promise.race([interrupted, failed]);
  console.log('\nStopping');
  await running.stop();
}
