import { createRequire } from 'node:module';
import { dirname, join } from 'node:path';
import { type Child, startChild, stopOrphan } from '../process/child.js';
import { choosePort, retryingStart } from '../process/ports.js';
import { resultOf } from './rpc.js';

const NAME = 'anvil';
export const CHAIN_ID = 84_532;
/** How many blocks `safe` is behind the latest. */
export const SAFE_LAG = 2;
export const MAX_REORG_BLOCKS = 400;

/** The package's own command is a wrapper, which would stand between a signal and the server. */
function anvilBinary(): string {
  const name = `@foundry-rs/anvil-${process.platform}-${process.arch === 'x64' ? 'amd64' : process.arch}`;
  try {
    return join(dirname(createRequire(import.meta.url).resolve(`${name}/package.json`)), 'bin', 'anvil');
  } catch {
    throw new Error(
      `The local Base needs the optional package ${name}. Install again without --omit=optional.`,
    );
  }
}

/** An empty chain in memory, which mines only when it is told to. */
export async function startAnvil(
  dataDir: string,
  genesisTime: number,
  onExit?: (error: Error) => void,
): Promise<Child & { url: string }> {
  await stopOrphan(dataDir, NAME);
  return retryingStart(async () => {
    const port = await choosePort(0);
    const url = `http://127.0.0.1:${port}`;
    const settings = {
      host: '127.0.0.1',
      port,
      'chain-id': CHAIN_ID,
      accounts: 0,
      timestamp: genesisTime,
      order: 'fifo',
    };
    const more = {
      'slots-in-an-epoch': SAFE_LAG,
      // Otherwise older states go to disk, where they pile up, and a rollback to one of them empties the chain.
      'prune-history': MAX_REORG_BLOCKS + 100,
      'base-fee': 5_000_000,
    };
    const flags = Object.entries({ ...settings, ...more }).flatMap(([name, value]) => [
      `--${name}`,
      String(value),
    ]);
    const child = await startChild({
      name: NAME,
      dataDir,
      command: anvilBinary(),
      args: [...flags, '--no-mining', '--quiet'],
      env: { HOME: join(dataDir, 'base') },
      isReady: () =>
        resultOf<string>(url, 'eth_chainId').then(
          (id) => Number(id) === CHAIN_ID,
          () => false,
        ),
      onExit,
    });
    return { ...child, url };
  });
}
