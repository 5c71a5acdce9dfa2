import { randomInt, randomUUID } from 'node:crypto';
import { mkdirSync, readdirSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { packageVersion } from '../platform/package-version.js';
import { readJsonFile, writeJsonFile } from './json-file.js';
import { identify, isRunning, type ProcessIdentity } from './process/identity.js';

/** Raise this when the folder's layout changes, and convert a folder of every older format in `claimDataFolder`. */
const FORMAT = 1;
const CLAIM_ATTEMPTS = 4;

export interface Ports {
  postgres: number;
  temporal: number;
  temporalUi: number;
  rpc: number;
  base?: number | undefined;
  tempo?: number | undefined;
}

export interface DataFolder {
  /** The ports of the last start, if there was one. */
  ports: Ports | undefined;
  savePorts(ports: Ports): void;
  release(): void;
}

interface Manifest {
  format: number;
  /** The release that last opened the folder. It may have migrated the database and run the workflows. */
  version: string;
  ports?: Ports;
}

/** Makes this process the only owner of a data folder, until `release` or its death. */
export async function claimDataFolder(dataDir: string): Promise<DataFolder> {
  const path = join(dataDir, 'infrastructure.json');
  const saved = readJsonFile<Manifest>(path);
  const ours = { format: FORMAT, version: packageVersion() };
  if (saved && isNewer(saved, ours)) {
    throw new Error(
      `The data folder ${dataDir} was written by Purser ${saved.version} (format ${saved.format}), and this is ` +
        `${ours.version} (format ${ours.format}). Upgrade Purser, or use another folder.`,
    );
  }
  mkdirSync(join(dataDir, 'owners'), { recursive: true, mode: 0o700 });
  const claimPath = await claim(dataDir);
  writeJsonFile(path, { ...saved, ...ours });
  return {
    ports: saved?.ports,
    savePorts: (ports) => writeJsonFile(path, { ...ours, ports }),
    release: () => rmSync(claimPath, { force: true }),
  };
}

function isNewer(saved: Manifest, ours: Manifest): boolean {
  return (
    saved.format > ours.format || ours.version.localeCompare(saved.version ?? '', 'en', { numeric: true }) < 0
  );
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
