import { randomBytes } from 'node:crypto';
import { sql } from '../../platform/db/database.js';
import type { Protocol } from '../../protocols/selling.js';
import type { Services } from '../services.js';

const SECRET_BYTES = 32;

/** The first process to ask makes it. It is sealed, not derived from the master key, so a rotation keeps it. */
async function challengeSecret({ db, vault }: Services): Promise<string> {
  const fresh = vault.seal(randomBytes(SECRET_BYTES).toString('hex'));
  await db.run(sql`insert into challenge_secrets values ('mpp', ${fresh}) on conflict do nothing`);
  const { secret } = await db.one<{ secret: string }>(
    sql`select secret from challenge_secrets where name = 'mpp'`,
  );
  return vault.openText(secret);
}

/** mppx takes half a second to load, which only a process that has a buyer should spend. */
export async function loadProtocols(services: Services): Promise<Protocol[]> {
  const { x402 } = await import('../../protocols/x402/sell.js');
  const { mpp } = await import('../../protocols/mpp/sell.js');
  return [x402(services.chain), mpp(services.chain, await challengeSecret(services))];
}
