import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { temporalBinary } from '../../src/dev/temporal/binary.js';
import { readDevFile } from '../client-settings.js';

/** Runs Temporal's own CLI against TEMPORAL_ADDRESS, or else against the `purser dev` of this folder. */
export async function temporal(args: string[]): Promise<void> {
  const binary = await temporalBinary({ progress: console.error });
  const address = process.env.TEMPORAL_ADDRESS || readDevFile().temporalAddress;
  const env = { ...process.env, ...(address && { TEMPORAL_ADDRESS: address }) };
  const [code] = await once(spawn(binary, args, { env, stdio: 'inherit' }), 'exit');
  process.exitCode = code ?? 1;
}
