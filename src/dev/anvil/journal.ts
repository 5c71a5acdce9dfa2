// anvil keeps its chain in memory. So every call that changes it is a line in this file before anyone can see its
// effect, and a start makes the same calls again, which gives the same blocks.

import {
  closeSync,
  existsSync,
  fdatasyncSync,
  mkdirSync,
  openSync,
  readFileSync,
  truncateSync,
  writeSync,
} from 'node:fs';
import { dirname } from 'node:path';
import type { RpcCall } from './rpc.js';

const FORMAT = 1;

export interface Journal {
  genesisTime: number;
  /** What earlier starts have written. */
  calls: RpcCall[];
  write(call: RpcCall): void;
  close(): void;
}

export function openJournal(path: string): Journal {
  mkdirSync(dirname(path), { recursive: true, mode: 0o700 });
  const stored = existsSync(path) ? readFileSync(path) : Buffer.of();
  // A line that a kill has cut short was never acted on.
  const whole = stored.subarray(0, stored.lastIndexOf('\n') + 1);
  if (whole.length < stored.length) truncateSync(path, whole.length);
  const [stated, ...calls] = whole
    .toString()
    .split('\n')
    .filter(Boolean)
    .map((line) => JSON.parse(line));
  const header: { format: number; genesisTime: number } = stated ?? {
    format: FORMAT,
    genesisTime: Math.floor(Date.now() / 1000),
  };
  if (header.format > FORMAT)
    throw new Error(
      `${path} has format ${header.format}, from a later Purser. Upgrade, or use another folder.`,
    );

  const file = openSync(path, 'a', 0o600);
  function write(line: object): void {
    writeSync(file, `${JSON.stringify(line)}\n`);
    fdatasyncSync(file);
  }
  if (!stated) write(header);
  return { genesisTime: header.genesisTime, calls, write, close: () => closeSync(file) };
}
