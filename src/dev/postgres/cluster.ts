import { execFile } from 'node:child_process';
import { mkdir, mkdtemp, readdir, rename, rm, writeFile } from 'node:fs/promises';
import { basename, dirname, join } from 'node:path';
import { promisify } from 'node:util';
import { handOver, type PostgresUser, pathFromInside } from './user.js';

export const ROLE = 'purser';

/** Nothing of the user's: a PGPORT, a locale that is not installed or a secret has no business in the server. */
export const POSTGRES_ENV = { PATH: '/usr/bin:/bin', LC_ALL: 'C', TZ: 'UTC' };

interface NewCluster {
  bin: string;
  folder: string;
  password: string;
  user: PostgresUser;
}

/** Runs `initdb` beside `folder` and moves the result there, so that an interrupted start leaves no half cluster. */
export async function createCluster({ bin, folder, password, user }: NewCluster): Promise<void> {
  const parent = dirname(folder);
  const prefix = `${basename(folder)}.draft-`;
  for (const name of await readdir(parent)) {
    if (name.startsWith(prefix))
      await rm(join(parent, name), { recursive: true, force: true, maxRetries: 5 });
  }

  const draft = await mkdtemp(join(parent, prefix));
  const data = join(draft, 'data');
  try {
    await mkdir(data, { mode: 0o700 });
    await writeFile(join(draft, 'password'), password, { mode: 0o600 });
    handOver(draft, user);
    const args = [
      `--pgdata=${pathFromInside(data, user)}`,
      `--username=${ROLE}`,
      '--pwfile=../password',
      '--auth=scram-sha-256',
      '--encoding=UTF8',
      '--locale=C',
      '--locale-provider=builtin',
      '--builtin-locale=C.UTF-8',
    ];
    await promisify(execFile)(join(bin, 'initdb'), args, { ...user, cwd: data, env: POSTGRES_ENV });
    await rename(data, folder);
  } finally {
    await rm(draft, { recursive: true, force: true });
  }
}
