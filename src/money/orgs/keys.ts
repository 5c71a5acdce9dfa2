// An organisation's key, which is sealed in the database or kept by an outside signer, and the keys that follow from it.

import { randomBytes } from 'node:crypto';
import bs58 from 'bs58';
import { LRUCache } from 'lru-cache';
import { newId } from '../../contracts/ids.js';
import { tokenAccountOf } from '../../networks/solana/program/token.js';
import {
  type AnySigner,
  pkcs8Of,
  SEED_BYTES,
  signerFromSeed,
  signerOf,
} from '../../networks/solana/signer.js';
import { type Queryable, sql } from '../../platform/db/database.js';
import { SetupError, Unavailable } from '../../platform/errors.js';
import type { Platform } from '../../platform/platform.js';
import { sha256 } from '../../platform/sha256.js';
import type { Transit } from '../../platform/transit.js';
import { type OrgRow, readOrg } from './store.js';

export interface KeyStore extends Pick<Platform, 'vault' | 'transit'> {
  db: Queryable;
}

/** So long may a running process go on with a key that has been moved out of the database. */
const OWNER_REUSE_MS = 1000;
const KEY_CHECK = 'purser';

function transitName(orgId: string): string {
  return `purser-${orgId}`;
}

export async function insertOrg(
  db: Queryable,
  { vault, transit, usdcMint }: Omit<KeyStore, 'db'> & { usdcMint: string },
  name: string,
): Promise<OrgRow> {
  const id = newId('org');
  const seed = randomBytes(SEED_BYTES);
  const owner = transit
    ? bs58.encode(await transit.createKey(transitName(id)))
    : signerFromSeed(seed).address;
  return db.one<OrgRow>(sql`
    insert into organisations (id, name, owner_address, token_account, owner_key, transit_key, key_check)
    values (${id}, ${name}, ${owner}, ${tokenAccountOf(owner, usdcMint)}, ${transit ? null : vault.seal(seed)},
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
  if (!signature.equals(signerFromSeed(seed).sign(message)))
    throw new SetupError(`Transit already has another key named ${name}. Nothing was changed.`);
  await db.run(sql`
    update organisations set owner_key = null, transit_key = ${name}, key_check = ${vault.seal(KEY_CHECK)} where id = ${id}`);
}

function signerFor(
  { vault, transit }: KeyStore,
  { id, owner_address: address, owner_key, transit_key }: OrgRow,
): AnySigner {
  if (owner_key) return signerFromSeed(vault.open(owner_key));
  if (!transit || !transit_key)
    throw new Unavailable(`The key of ${id} is kept by an outside signer, and PURSER_TRANSIT_URL is not set`);
  return signerOf({ address, sign: (message) => transit.sign(transit_key, message) });
}

const owners = new LRUCache<string, AnySigner>({ max: 1000, ttl: OWNER_REUSE_MS });

/** The key that owns the organisation's treasury and wallets. */
export async function ownerOf(store: KeyStore, orgId: string): Promise<AnySigner> {
  const known = owners.get(orgId);
  if (known) return known;
  const owner = signerFor(store, await readOrg(store.db, orgId));
  owners.set(orgId, owner);
  return owner;
}

const derived = new LRUCache<string, Buffer>({ max: 20_000 });

/** A secret that only the owner's key can give. It is never stored, so a database that has forgotten a wallet has not lost its funds. */
export async function derivedSecret(store: KeyStore, orgId: string, purpose: string): Promise<Buffer> {
  const name = `${orgId} ${purpose}`;
  const secret = derived.get(name) ?? sha256(await (await ownerOf(store, orgId)).sign(Buffer.from(purpose)));
  derived.set(name, secret);
  return secret;
}

/** The key on Base of a treasury or a wallet, by the id of the organisation or the wallet. */
export function baseKeyOf(store: KeyStore, orgId: string, holderId: string): Promise<Buffer> {
  return derivedSecret(store, orgId, `purser key on base of ${holderId}`);
}
