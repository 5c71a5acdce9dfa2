// Keys follow from the organisation's, and are never stored. Each network has its own, so an address that is known on one
// says nothing of the others.

import { NETWORK_TITLES, networksOf } from '../../contracts/schemas/network.js';
import { lockOn, raw, sql, type Transaction } from '../../platform/db/database.js';
import { SetupError, unlessUnavailable } from '../../platform/errors.js';
import { derivedSecret, type KeyStore } from '../../store/org-keys.js';
import { type OrgRow, readOrg } from '../../store/orgs.js';
import { readEpoch } from '../../store/restores.js';
import type { WalletChanges, WalletRow } from '../../store/wallets.js';
import type { Network, WalletAddress } from '../network.js';
import type { Evm } from './chain.js';

/** How many unused numbers in a row end the search for forgotten wallets. */
export const INDEX_GAP = 100;

type Keys = KeyStore & Pick<Evm, 'chain'>;
type KeyHolder = Pick<WalletRow, 'id' | 'org_id' | 'key_index'>;

export function walletKey(keys: Keys, { id, org_id, key_index }: KeyHolder): Promise<Buffer> {
  const holder = key_index === null ? id : `wallet ${key_index}`;
  return derivedSecret(keys, org_id, `purser key on ${keys.chain.definition.name} of ${holder}`);
}

export function treasuryKey(keys: Keys, orgId: string): Promise<Buffer> {
  return derivedSecret(keys, orgId, `purser key on ${keys.chain.definition.name} of ${orgId}`);
}

export async function provideEvmTreasury(keys: Keys, org: OrgRow): Promise<WalletAddress> {
  const { column } = keys.chain.definition;
  const address = org[column] ?? keys.chain.addressOf(await treasuryKey(keys, org.id));
  if (!org[column])
    await keys.db.run(
      sql`update organisations set ${raw(column)} = ${address} where id = ${org.id} and ${raw(column)} is null`,
    );
  return { address, tokenAccount: address };
}

/** The first wallet after a restore leaves a gap, so that it gets none of the numbers that the database has forgotten. */
async function nextIndex(tx: Transaction, orgId: string): Promise<number> {
  tx.write(lockOn(`key-index/${orgId}`));
  const last = await tx.first<{ key_index: number; created_at: Date }>(sql`
    select key_index, created_at from wallets where org_id = ${orgId} and key_index is not null order by key_index desc limit 1`);
  const { since } = await readEpoch(tx);
  const isAfterRestore = since > (last ?? (await readOrg(tx, orgId))).created_at.getTime();
  return (last?.key_index ?? 0) + (isAfterRestore ? INDEX_GAP : 1);
}

/** Where the notary is the default network, it remembers the wallet's id, and the address can come later. */
export async function addressColumns(
  evm: Evm,
  tx: Transaction,
  { id, org_id, key_index: given }: Parameters<Network['addressColumns']>[1],
): Promise<WalletChanges> {
  const { chain, options } = evm;
  const key_index = options.hasNumberedKeys ? (given ?? (await nextIndex(tx, org_id))) : null;
  const deriving = walletKey({ ...evm, db: tx }, { id, org_id, key_index });
  const key = await (options.hasNumberedKeys ? deriving : deriving.catch(unlessUnavailable));
  return key ? { key_index, [chain.definition.column]: chain.addressOf(key) } : {};
}

/** Gives every treasury and wallet that lacks one its address. */
export async function provideEvmAddresses(keys: Keys): Promise<void> {
  const { db, chain } = keys;
  const column = raw(chain.definition.column);
  for (const org of await db.rows<OrgRow>(sql`select * from organisations where ${column} is null`))
    await provideEvmTreasury(keys, org);
  for (const wallet of await db.rows<KeyHolder>(
    sql`select id, org_id, key_index from wallets where ${column} is null`,
  ))
    await db.run(
      sql`update wallets set ${column} = ${chain.addressOf(await walletKey(keys, wallet))} where id = ${wallet.id}`,
    );
}

/** Runs before any address is given out, so that none is known before its deposits are watched. */
export async function startWatching({ db, chain }: Pick<Evm, 'db' | 'chain'>): Promise<void> {
  const { chainId, definition } = chain;
  const { name, setting } = definition;
  const read = (): Promise<{ chain_id: bigint } | undefined> =>
    db.first(sql`select chain_id from evm_cursors where network = ${name}`);
  if (!(await read()))
    await db.run(
      sql`insert into evm_cursors (network, chain_id, block) values (${name},${chainId}, ${await chain.height('safe')}) on conflict do nothing`,
    );
  const stored = Number((await read())?.chain_id);
  if (stored !== chainId)
    throw new SetupError(
      `${setting} names a node of chain ${chainId}, and this database keeps the books of chain ${stored}.`,
    );
}

/** An address of ours on another chain is watched only there. */
export async function elsewhereProblem(
  { db, chain }: Pick<Evm, 'db' | 'chain'>,
  address: string,
): Promise<string | undefined> {
  for (const name of networksOf(address).filter((one) => one !== chain.definition.name)) {
    const isIt = sql`${raw(`${name}_address`)} = ${address}`;
    if (
      await db.first(sql`select from wallets where ${isIt} union all select from organisations where ${isIt}`)
    )
      return `is Purser's own address on ${NETWORK_TITLES[name]}, and money sent to it on ${chain.definition.title} would be lost`;
  }
  return undefined;
}
