import { mkdirSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { startChild, stopOrphan } from '../process/child.js';
import { choosePort, retryingStart } from '../process/ports.js';
import { temporalBinary } from './binary.js';
import { ensureSearchAttributes, type SearchAttributes } from './search-attributes.js';

const NAME = 'temporal';
const NAMESPACE = 'default';
const HOST = '127.0.0.1';

const TUNING = [
  ['--sqlite-pragma', 'journal_mode=WAL'],
  ['--sqlite-pragma', 'synchronous=NORMAL'],
  ['--dynamic-config-value', 'frontend.enableServerVersionCheck=false'],
  // At the default rate, every task waits for a 50 ms tick.
  ['--dynamic-config-value', 'history.transferProcessorMaxPollRPS=1000'],
  // Unlike a production server, this one would read the search attributes' definitions from disk at every use.
  ['--dynamic-config-value', 'system.forceSearchAttributesCacheRefreshOnRead=false'],
  // So that attributes added at the first start are known everywhere before a workflow uses them.
  ['--dynamic-config-value', 'system.namespaceCacheRefreshInterval="1s"'],
].flat();

export interface TemporalOptions {
  dataDir: string;
  /** Each port is used if it is free; otherwise, or for 0, any free one. */
  port: number;
  uiPort: number;
  searchAttributes: SearchAttributes;
  progress?: (message: string) => void;
  onExit?: (error: Error) => void;
}

export interface TemporalServer {
  address: string;
  namespace: string;
  uiUrl: string;
  port: number;
  uiPort: number;
  pid: number;
  stop(): Promise<void>;
}

/** Starts Temporal and its UI on `<dataDir>/temporal`, in place of any server that an earlier start left there. */
export async function startTemporal(options: TemporalOptions): Promise<TemporalServer> {
  const dataDir = resolve(options.dataDir);
  const folder = join(dataDir, NAME);
  mkdirSync(folder, { recursive: true, mode: 0o700 });
  await stopOrphan(dataDir, NAME);
  const command = await temporalBinary({ progress: options.progress });
  // The user's TEMPORAL_* settings and profiles are for other servers, so the CLI sees none of them.
  const env = { PATH: process.env.PATH, HOME: folder };

  return retryingStart(async () => {
    const port = await choosePort(options.port);
    const uiPort = await choosePort(options.uiPort);
    const address = `${HOST}:${port}`;
    const { pid, stop } = await startChild({
      name: NAME,
      dataDir,
      command,
      args: serverArguments({ ...options, port, uiPort }),
      cwd: folder,
      env,
      // The banner proves that this process holds the port, and not another that won a race for it.
      isReady: async ({ output }) =>
        /UI: +http/.test(output()) &&
        (await ensureSearchAttributes({ command, env, address }, options.searchAttributes)),
      onExit: options.onExit,
    });
    return { address, namespace: NAMESPACE, uiUrl: `http://${HOST}:${uiPort}`, port, uiPort, pid, stop };
  });
}

function serverArguments({ port, uiPort, searchAttributes }: TemporalOptions): string[] {
  return [
    ['server', 'start-dev'],
    ['--ip', HOST],
    ['--port', String(port)],
    ['--ui-port', String(uiPort)],
    ['--ui-disable-news-fetch'],
    // Relative to the working directory: the name ends up in a URI, where `?` or `#` in a path would break it.
    ['--db-filename', 'temporal.db'],
    TUNING,
    ...Object.entries(searchAttributes).map(([name, type]) => ['--search-attribute', `${name}=${type}`]),
  ].flat();
}
