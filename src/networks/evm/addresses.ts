// Keys on Base follow from the organisation's, and are never stored.

import { sql, type Transaction } from '../../platform/db/database.js';
import { SetupError, unlessUnavailable } from '../../platform/errors.js';
import { derivedSecret, type KeyStore } from '../../store/org-keys.js';
import { type OrgRow, readOrg } from '../../store/orgs.js';
import { readEpoch } from '../../store/restores.js';
import type { WalletChanges, WalletRow } from '../../store/wallets.js';
import type { WalletAddress } from '../network.js';
import type { Evm } from './chain.js';

/** How many unused numbers in a row end the search for forgotten wallets. */
export const INDEX_GAP = 100;

type Keys = KeyStore & Pick<Evm, 'chain'>;
type KeyHolder = Pick<WalletRow, 'id' | 'org_id' | 'key_index'>;

export function walletKey(store: KeyStore, { id, org_id, key_index }: KeyHolder): Promise<Buffer> {
  return derivedSecret(
    store,
    org_id,
    `purser key on base of ${key_index === null ? id : `wallet ${key_index}`}`,
  );
}

export function treasuryKey(store: KeyStore, orgId: string): Promise<Buffer> {
  return derivedSecret(store, orgId, `purser key on base of ${orgId}`);
}

export async function provideEvmTreasury(
  keys: Keys,
  org: Pick<OrgRow, 'id' | 'base_address'>,
): Promise<WalletAddress> {
  const address = org.base_address ?? keys.chain.addressOf(await treasuryKey(keys, org.id));
  if (!org.base_address)
    await keys.db.run(
      sql`update organisations set base_address = ${address} where id = ${org.id} and base_address is null`,
    );
  return { address, tokenAccount: address };
}

/** The first wallet after a restore leaves a gap, so that it gets none of the numbers that the database has forgotten. */
async function nextIndex(tx: Transaction, orgId: string): Promise<number> {
  tx.write(sql`select pg_advisory_xact_lock(hashtextextended(${`key-index/${orgId}`}, 0))`);
  const last = await tx.first<{ key_index: number; created_at: Date }>(sql`
    select key_index, created_at from wallets where org_id = ${orgId} and key_index is not null order by key_index desc limit 1`);
  const { since } = await readEpoch(tx);
  const isAfterRestore = since > (last ?? (await readOrg(tx, orgId))).created_at.getTime();
  return (last?.key_index ?? 0) + (isAfterRestore ? INDEX_GAP : 1);
}

/** Where another network is the default, that one remembers the wallet's id, and the address can come later. */
export async function addressColumns(
  evm: Evm,
  tx: Transaction,
  { id, org_id }: Pick<WalletRow, 'id' | 'org_id'>,
): Promise<WalletChanges> {
  const { isDefault } = evm.options;
  const key_index = isDefault ? await nextIndex(tx, org_id) : null;
  const deriving = walletKey({ ...evm, db: tx }, { id, org_id, key_index });
  const key = await (isDefault ? deriving : deriving.catch(unlessUnavailable));
  return key ? { key_index, base_address: evm.chain.addressOf(key) } : {};
}

/** Gives every treasury and wallet that lacks one its address. */
export async function provideEvmAddresses(keys: Keys): Promise<void> {
  const { db, chain } = keys;
  for (const org of await db.rows<OrgRow>(sql`select * from organisations where base_address is null`))
    await provideEvmTreasury(keys, org);
  for (const wallet of await db.rows<KeyHolder>(
    sql`select id, org_id, key_index from wallets where base_address is null`,
  ))
    await db.run(
      sql`update wallets set base_address = ${chain.addressOf(await walletKey(keys, wallet))} where id = ${wallet.id}`,
    );
}

/** Runs before any address is given out, so that none is known before its deposits are watched. */
export async function startWatching({ db, chain }: Pick<Evm, 'db' | 'chain'>): Promise<void> {
  const { chainId } = chain.market;
  const read = (): Promise<{ chain_id: bigint } | undefined> =>
    db.first(sql`select chain_id from base_cursor`);
  if (!(await read()))
    await db.run(
      sql`insert into base_cursor (chain_id, block) values (${chainId}, ${await chain.height('safe')}) on conflict do nothing`,
    );
  const stored = Number((await read())?.chain_id);
  if (stored !== chainId)
    throw new SetupError(
      `BASE_RPC_URL names a node of chain ${chainId}, and this database keeps the books of chain ${stored}.`,
    );
}
