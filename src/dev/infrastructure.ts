import { join, resolve } from 'node:path';
import type { LocalEvm } from './anvil/local-evm.js';
import { USDC_MINT } from './chain/addresses.js';
import { bundledProgramId, type LocalChain, startLocalChain } from './chain/local-chain.js';
import { claimDataFolder, type Ports } from './data-folder.js';
import { type PostgresServer, startPostgres } from './postgres/server.js';
import { choosePort, retryingStart } from './process/ports.js';
import type { SearchAttributes } from './temporal/search-attributes.js';
import { startTemporal, type TemporalServer } from './temporal/server.js';

const USUAL_PORTS: Ports = {
  postgres: 54_329,
  temporal: 7233,
  temporalUi: 8233,
  rpc: 8899,
  base: 8545,
  tempo: 8546,
};
const ANY_PORTS: Ports = { postgres: 0, temporal: 0, temporalUi: 0, rpc: 0 };

export interface InfrastructureOptions {
  dataDir: string;
  /** The API's port. 0 asks for free ports throughout; any other, for each server's usual one. */
  port: number;
  searchAttributes: SearchAttributes;
  /** Defaults to the build that ships with the package; `null` leaves the program out. */
  programPath?: string | null;
  /** How long a slot of the local chain lasts. */
  slotMs?: number;
  /** False leaves the local Solana out. */
  solana?: boolean;
  /** Whether there is a local Base too, and the interval of its blocks if it is to have one. */
  base?: boolean | { blockMs: number };
  /** Whether there is a local Tempo too. */
  tempo?: boolean;
  progress?: (message: string) => void;
  /** Called once the data folder is this process's own, before any server starts. */
  onClaim?: () => void;
  /** Called when Postgres, Temporal or anvil ends by itself. The rest keeps running until `stop`. */
  onExit?: (error: Error) => void;
}

export interface Infrastructure {
  databaseUrl: string;
  temporalAddress: string;
  temporalNamespace: string;
  temporalUiUrl: string;
  rpcUrl: string | undefined;
  programId: string;
  usdcMint: string;
  chain: LocalChain | undefined;
  base: LocalEvm | undefined;
  baseRpcUrl: string | undefined;
  baseUsdc: string | undefined;
  tempo: LocalEvm | undefined;
  tempoRpcUrl: string | undefined;
  tempoToken: string | undefined;
  postgres: PostgresServer;
  temporal: TemporalServer;
  stop(): Promise<void>;
}

async function startBase(
  { base, onExit }: InfrastructureOptions,
  dataDir: string,
  port: number,
): Promise<LocalEvm | undefined> {
  if (!base) return undefined;
  const { startLocalBase } = await import('./base/local-base.js');
  return startLocalBase({ dataDir, port, onExit, blockMs: base === true ? undefined : base.blockMs });
}

/** Starts Postgres, Temporal and the local chains on one data folder: all of them, or none. */
export async function startInfrastructure(options: InfrastructureOptions): Promise<Infrastructure> {
  const { searchAttributes, programPath, slotMs, progress, onExit } = options;
  const dataDir = resolve(options.dataDir);
  const programId = await bundledProgramId();
  const folder = await claimDataFolder(dataDir);
  options.onClaim?.();
  // The last start's ports come first, so that an API or a worker that is still running finds its servers again.
  const ports = { ...(options.port === 0 ? ANY_PORTS : USUAL_PORTS), ...folder.ports };

  progress?.('Starting Postgres, Temporal and the local chain');
  const common = { dataDir, progress, onExit };
  const starts = [
    startPostgres({ ...common, port: ports.postgres }),
    startTemporal({ ...common, port: ports.temporal, uiPort: ports.temporalUi, searchAttributes }),
    options.solana === false
      ? Promise.resolve(undefined)
      : retryingStart(async () =>
          startLocalChain({
            dataDir: join(dataDir, 'chain'),
            port: await choosePort(ports.rpc),
            programPath,
            slotMs,
          }),
        ),
    startBase(options, dataDir, ports.base ?? 0),
    options.tempo
      ? import('./tempo/local-tempo.js').then(({ startLocalTempo }) =>
          startLocalTempo({ dataDir, port: ports.tempo ?? 0, onExit }),
        )
      : Promise.resolve(undefined),
  ] as const;

  let stopping: Promise<void> | undefined;
  const stop = (): Promise<void> => (stopping ??= stopAll(starts).finally(folder.release));
  try {
    const [postgres, temporal, chain, base, tempo] = await Promise.all(starts);
    folder.savePorts({
      postgres: postgres.port,
      temporal: temporal.port,
      temporalUi: temporal.uiPort,
      rpc: chain ? Number(new URL(chain.url).port) : ports.rpc,
      base: base && Number(new URL(base.url).port),
      tempo: tempo && Number(new URL(tempo.url).port),
    });
    return {
      databaseUrl: postgres.databaseUrl,
      temporalAddress: temporal.address,
      temporalNamespace: temporal.namespace,
      temporalUiUrl: temporal.uiUrl,
      rpcUrl: chain?.url,
      programId,
      usdcMint: USDC_MINT,
      chain,
      base,
      baseRpcUrl: base?.url,
      baseUsdc: base?.usdc,
      tempo,
      tempoRpcUrl: tempo?.url,
      tempoToken: tempo?.usdc,
      postgres,
      temporal,
      stop,
    };
  } catch (error) {
    await stop();
    throw error;
  }
}

/** Waits for each start to end either way, and stops every server even if stopping another fails. */
async function stopAll(
  starts: readonly Promise<PostgresServer | TemporalServer | LocalChain | LocalEvm | undefined>[],
): Promise<void> {
  const stops = starts.map(async (start) => {
    const server = await start.catch(() => undefined);
    if (server) await ('stop' in server ? server.stop() : server.close());
  });
  await Promise.allSettled(stops);
  await Promise.all(stops);
}
