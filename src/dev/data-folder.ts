import { randomInt, randomUUID } from 'node:crypto';
import { mkdirSync, readdirSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { readJsonFile, writeJsonFile } from './json-file.js';
import { identify, isRunning, type ProcessIdentity } from './process/identity.js';

const FORMAT = 1;
const CLAIM_ATTEMPTS = 4;

export interface Ports {
  postgres: number;
  temporal: number;
  temporalUi: number;
  rpc: number;
}

export interface DataFolder {
  /** The ports of the last start, if there was one. */
  ports: Ports | undefined;
  savePorts(ports: Ports): void;
  release(): void;
}

/** Makes this process the only owner of a data folder, until `release` or its death. */
export async function claimDataFolder(dataDir: string): Promise<DataFolder> {
  mkdirSync(join(dataDir, 'owners'), { recursive: true, mode: 0o700 });
  const path = join(dataDir, 'infrastructure.json');
  const saved = readJsonFile<{ format: number; ports?: Ports }>(path);
  if (saved && saved.format !== FORMAT) {
    throw new Error(
      `The data folder ${dataDir} has format ${saved.format}, and this version of Purser reads format ` +
        `${FORMAT}. Use the version that wrote it, or another folder.`,
    );
  }
  if (!saved) writeJsonFile(path, { format: FORMAT });
  const claimPath = await claim(dataDir);
  return {
    ports: saved?.ports,
    savePorts: (ports) => writeJsonFile(path, { format: FORMAT, ports }),
    release: () => rmSync(claimPath, { force: true }),
  };
}

/**
 * Each contender writes its claim and then looks for others, so two can never both find none.
 * They can both find one, which a retry after a random wait settles.
 */
async function claim(dataDir: string): Promise<string> {
  const folder = join(dataDir, 'owners');
  const ours = join(folder, `${randomUUID()}.json`);
  const self = identify(process.pid);
  if (!self) throw new Error('`purser dev` needs Linux or macOS. On Windows, run it in WSL.');

  for (let attempt = 1; ; attempt++) {
    writeJsonFile(ours, self);
    const owner = findLiveOwner(folder, ours);
    if (!owner) return ours;
    rmSync(ours);
    if (attempt === CLAIM_ATTEMPTS) {
      throw new Error(
        `The data folder ${dataDir} is in use by process ${owner.pid}. Stop that one, or use another folder.`,
      );
    }
    await sleep(randomInt(10, 100));
  }
}

function findLiveOwner(folder: string, ours: string): ProcessIdentity | undefined {
  for (const name of readdirSync(folder)) {
    const path = join(folder, name);
    if (path === ours || !name.endsWith('.json')) continue;
    const owner = readJsonFile<ProcessIdentity>(path);
    if (!owner) continue;
    if (isRunning(owner)) return owner;
    rmSync(path, { force: true });
  }
  return undefined;
}
