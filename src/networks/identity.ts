// Which networks a database has had, and which of them is its default.

import type { NetworkName } from '../contracts/schemas/network.js';
import { type Database, lockOn, type Queryable, sql } from '../platform/db/database.js';

export interface KnownNetwork {
  name: NetworkName;
  is_default: boolean;
  identity: string | null;
}

export function readKnownNetworks(db: Queryable): Promise<KnownNetwork[]> {
  return db.rows<KnownNetwork>(sql`select * from networks`);
}

/** Notes a network that is on, with what its node says the chain is. The first ever becomes the default. */
export async function noteNetwork(db: Database, name: NetworkName, identity: string | null): Promise<void> {
  await db.transaction(async (tx) => {
    tx.write(lockOn('networks'));
    tx.write(sql`
      insert into networks select ${name}, not exists (select from networks), ${identity}
      on conflict (name) do update set identity = excluded.identity
      where excluded.identity is not null and networks.identity is distinct from excluded.identity`);
  });
}

export async function readDefaultNetwork(db: Queryable): Promise<NetworkName> {
  return (await db.one<KnownNetwork>(sql`select * from networks where is_default`)).name;
}
