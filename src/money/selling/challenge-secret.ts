import { randomBytes } from 'node:crypto';
import { sql } from '../../platform/db/database.js';
import type { Services } from '../services.js';

const SECRET_BYTES = 32;

/** The first process to ask makes it. It is sealed, not derived from the master key, so a rotation keeps it. */
export async function challengeSecret({ db, vault }: Services): Promise<string> {
  const fresh = vault.seal(randomBytes(SECRET_BYTES).toString('hex'));
  await db.run(sql`insert into challenge_secrets values ('mpp', ${fresh}) on conflict do nothing`);
  const { secret } = await db.one<{ secret: string }>(
    sql`select secret from challenge_secrets where name = 'mpp'`,
  );
  return vault.openText(secret);
}
