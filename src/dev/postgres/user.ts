import { spawnSync } from 'node:child_process';

/** Whom Postgres runs as. Empty means the current user. */
export interface PostgresUser {
  uid?: number;
  gid?: number;
}

const NOBODY = 65_534;

/** Postgres refuses to run as root, so root borrows an existing account rather than create one. */
export function postgresUser(): PostgresUser {
  if (process.getuid?.() !== 0) return {};
  const idOf = (flag: string): number =>
    Number(spawnSync('id', [flag, 'postgres'], { encoding: 'utf8' }).stdout) || NOBODY;
  return { uid: idOf('-u'), gid: idOf('-g') };
}

/**
 * How a process started in `folder` should name it. A child enters its working directory before it gives up
 * root, and Linux's link to that directory needs no permission on the folders above. So a borrowed account
 * can use a folder under /root, and still reach nothing else there.
 */
export function pathFromInside(folder: string, user: PostgresUser): string {
  return user.uid !== undefined && process.platform === 'linux' ? '/proc/self/cwd' : folder;
}

export function handOver(folder: string, { uid, gid }: PostgresUser): void {
  if (uid === undefined) return;
  const { status, stderr, error } = spawnSync('chown', ['-RP', `${uid}:${gid}`, folder], {
    encoding: 'utf8',
  });
  if (status !== 0) throw new Error(`Could not give ${folder} to Postgres's user: ${error ?? stderr}`);
}
