import { createRequire } from 'node:module';
import { dirname, join } from 'node:path';
import { type Child, startChild, stopOrphan } from '../process/child.js';
import { choosePort, retryingStart } from '../process/ports.js';
import { resultOf } from './rpc.js';

export const MAX_REORG_BLOCKS = 400;

/** What sets one of the local chains apart. */
export interface AnvilChain {
  /** Its folder in the data folder. */
  folder: string;
  /** Names its `.pid` and `.log` files there. */
  process: string;
  chainId: number;
  /** How many blocks `safe` is behind the latest. */
  safeLag: number;
  flags: Record<string, string | number>;
}

/** The package's own command is a wrapper, which would stand between a signal and the server. */
function anvilBinary(): string {
  const name = `@foundry-rs/anvil-${process.platform}-${process.arch === 'x64' ? 'amd64' : process.arch}`;
  try {
    return join(dirname(createRequire(import.meta.url).resolve(`${name}/package.json`)), 'bin', 'anvil');
  } catch {
    throw new Error(
      `A local Base or Tempo needs the optional package ${name}. Install again without --omit=optional.`,
    );
  }
}

/** An empty chain in memory, which mines only when it is told to. */
export async function startAnvil(
  chain: AnvilChain,
  dataDir: string,
  genesisTime: number,
  onExit?: (error: Error) => void,
): Promise<Child & { url: string }> {
  await stopOrphan(dataDir, chain.process);
  return retryingStart(async () => {
    const port = await choosePort(0);
    const url = `http://127.0.0.1:${port}`;
    const settings = {
      host: '127.0.0.1',
      port,
      'chain-id': chain.chainId,
      timestamp: genesisTime,
      order: 'fifo',
      'slots-in-an-epoch': chain.safeLag,
      // Otherwise older states go to disk, where they pile up, and a rollback to one of them empties the chain.
      'prune-history': MAX_REORG_BLOCKS + 100,
      ...chain.flags,
    };
    const flags = Object.entries(settings).flatMap(([name, value]) => [`--${name}`, String(value)]);
    const child = await startChild({
      name: chain.process,
      dataDir,
      command: anvilBinary(),
      args: [...flags, '--no-mining', '--quiet'],
      env: { HOME: join(dataDir, chain.folder) },
      isReady: () =>
        resultOf<string>(url, 'eth_chainId').then(
          (id) => Number(id) === chain.chainId,
          () => false,
        ),
      onExit,
    });
    return { ...child, url };
  });
}
