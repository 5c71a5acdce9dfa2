// An organisation's key, which is sealed in the database or kept by an outside signer, and the keys that follow from it.

import { randomBytes } from 'node:crypto';
import bs58 from 'bs58';
import { LRUCache } from 'lru-cache';
import { newId } from '../contracts/ids.js';
import { type Queryable, sql } from '../platform/db/database.js';
import { type Key, keyFromSeed, pkcs8Of, SEED_BYTES } from '../platform/ed25519.js';
import { SetupError, Unavailable } from '../platform/errors.js';
import type { Platform } from '../platform/platform.js';
import { sha256 } from '../platform/sha256.js';
import type { Transit } from '../platform/transit.js';
import { type OrgRow, readOrg } from './orgs.js';

export interface KeyStore extends Pick<Platform, 'vault' | 'transit'> {
  db: Queryable;
}

/** So long may a running process go on with a key that has been moved out of the database. */
const OWNER_REUSE_MS = 1000;
const KEY_CHECK = 'purser';

function transitName(orgId: string): string {
  return `purser-${orgId}`;
}

/** Stores an organisation with a new key. Each network gives it its treasury afterwards. */
export async function insertOrg({ db, vault, transit }: KeyStore, name: string): Promise<OrgRow> {
  const id = newId('org');
  const seed = randomBytes(SEED_BYTES);
  const owner = transit ? bs58.encode(await transit.createKey(transitName(id))) : keyFromSeed(seed).address;
  return db.one<OrgRow>(sql`
    insert into organisations (id, name, owner_address, owner_key, transit_key, key_check)
    values (${id}, ${name}, ${owner},  ${transit ? null : vault.seal(seed)},
      ${transit ? transitName(id) : null}, ${vault.seal(KEY_CHECK)})
    returning *`);
}

/** Imports an organisation's stored key into transit, and erases it here once transit has signed as it does. Safe to repeat. */
export async function moveKey(
  { db, vault }: KeyStore,
  transit: Transit,
  { id, owner_key }: OrgRow,
): Promise<void> {
  if (!owner_key) return;
  const [seed, name, message] = [vault.open(owner_key), transitName(id), randomBytes(32)];
  // An earlier try may have imported it and no more, so the signature decides.
  const failure = await transit.importKey(name, pkcs8Of(seed)).catch((error: unknown) => error);
  const signature = await transit.sign(name, message).catch((error) => Promise.reject(failure ?? error));
  if (!signature.equals(keyFromSeed(seed).sign(message)))
    throw new SetupError(`Transit already has another key named ${name}. Nothing was changed.`);
  await db.run(sql`
    update organisations set owner_key = null, transit_key = ${name}, key_check = ${vault.seal(KEY_CHECK)} where id = ${id}`);
}

function keyOf(
  { vault, transit }: KeyStore,
  { id, owner_address: address, owner_key, transit_key }: OrgRow,
): Key {
  if (owner_key) return keyFromSeed(vault.open(owner_key));
  if (!transit || !transit_key)
    throw new Unavailable(`The key of ${id} is kept by an outside signer, and PURSER_TRANSIT_URL is not set`);
  return { address, sign: (message) => transit.sign(transit_key, message) };
}

const owners = new LRUCache<string, Key>({ max: 1000, ttl: OWNER_REUSE_MS });

/** The key that owns the organisation's treasury and wallets. */
export async function orgKey(store: KeyStore, orgId: string): Promise<Key> {
  const known = owners.get(orgId);
  if (known) return known;
  const owner = keyOf(store, await readOrg(store.db, orgId));
  owners.set(orgId, owner);
  return owner;
}

const derived = new LRUCache<string, Buffer>({ max: 20_000 });

/** A secret that only the owner's key can give. It is never stored, so a database that has forgotten a wallet has not lost its funds. */
export async function derivedSecret(store: KeyStore, orgId: string, purpose: string): Promise<Buffer> {
  const name = `${orgId} ${purpose}`;
  const secret = derived.get(name) ?? sha256(await (await orgKey(store, orgId)).sign(Buffer.from(purpose)));
  derived.set(name, secret);
  return secret;
}
