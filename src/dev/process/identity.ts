import { spawnSync } from 'node:child_process';
import { readFileSync } from 'node:fs';

/** A process id alone can be given to another program later; with the start time it names one process. */
export interface ProcessIdentity {
  pid: number;
  started: string;
}

/** Nothing if the process has ended, even where no parent has collected it yet. */
export function identify(pid: number): ProcessIdentity | undefined {
  const started = process.platform === 'linux' ? startedOnLinux(pid) : startedByPs(pid);
  return started ? { pid, started } : undefined;
}

export function isRunning({ pid, started }: ProcessIdentity): boolean {
  return identify(pid)?.started === started;
}

function startedOnLinux(pid: number): string | undefined {
  try {
    const stat = readFileSync(`/proc/${pid}/stat`, 'utf8');
    const fields = stat.slice(stat.lastIndexOf(')') + 2).split(' ');
    const boot = readFileSync('/proc/sys/kernel/random/boot_id', 'utf8').trim();
    // A zombie's other threads may still be closing its files and sockets.
    const hasEnded = fields[0] === 'Z' && fields[17] === '1';
    return hasEnded ? undefined : `${boot}/${fields[19]}`;
  } catch {
    return undefined;
  }
}

function startedByPs(pid: number): string | undefined {
  const env = { PATH: process.env.PATH, LC_ALL: 'C', TZ: 'UTC' };
  const { stdout } = spawnSync('ps', ['-o', 'stat=,lstart=', '-p', String(pid)], { encoding: 'utf8', env });
  return /^[^Z\s]\S*\s+(.+)/.exec(stdout?.trim() ?? '')?.[1];
}
