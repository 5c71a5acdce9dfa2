import { randomBytes } from 'node:crypto';
import { LRUCache } from 'lru-cache';
import { newId } from '../../contracts/ids.js';
import type { LedgerKind } from '../../contracts/schemas/ledger.js';
import type { WebhookFormatName } from '../../contracts/schemas/org.js';
import { tokenAccountOf } from '../../networks/solana/program/token.js';
import { SEED_BYTES, type Signer, signerFromSeed } from '../../networks/solana/signer.js';
import { type Queryable, sql } from '../../platform/db/database.js';
import { andEqual } from '../../platform/db/page.js';
import { SetupError } from '../../platform/errors.js';
import type { Vault } from '../../platform/secrets.js';
import { sha256 } from '../../platform/sha256.js';

export interface OrgRow {
  id: string;
  name: string;
  owner_address: string;
  owner_key: string;
  token_account: string;
  base_address: string | null;
  booked_balance: bigint;
  default_webhook_format: WebhookFormatName;
  default_ledger: LedgerKind;
  webhooks_enabled: boolean;
  /** Lamports a day. */
  fee_budget: bigint | null;
  created_at: Date;
}

export function insertOrg(
  db: Queryable,
  { vault, usdcMint }: { vault: Vault; usdcMint: string },
  name: string,
): Promise<OrgRow> {
  const seed = randomBytes(SEED_BYTES);
  const owner = signerFromSeed(seed).address;
  return db.one<OrgRow>(sql`
    insert into organisations (id, name, owner_address, owner_key, token_account)
    values (${newId('org')}, ${name}, ${owner}, ${vault.seal(seed)},
      ${tokenAccountOf(owner, usdcMint)})
    returning *`);
}

export function readOrg(db: Queryable, orgId: string): Promise<OrgRow> {
  return db.one<OrgRow>(sql`select * from organisations where id = ${orgId}`);
}

/** The organisation that a command names, or all if it names none. */
export async function orgsNamed(db: Queryable, orgId: string | undefined): Promise<OrgRow[]> {
  const orgs = await db.rows<OrgRow>(
    sql`select * from organisations where true ${andEqual('id', orgId)} order by id`,
  );
  if (orgId !== undefined && orgs.length === 0)
    throw new SetupError(`There is no organisation ${orgId}. List them with: purser org list`);
  return orgs;
}

/** Books a change of the treasury's balance, and answers the new one. */
export async function bookTreasury(db: Queryable, orgId: string, change: bigint): Promise<bigint> {
  const { booked_balance } = await db.one<Pick<OrgRow, 'booked_balance'>>(sql`
    update organisations set booked_balance = booked_balance + ${change} where id = ${orgId} returning booked_balance`);
  return booked_balance;
}

export interface KeyStore {
  db: Queryable;
  vault: Vault;
}

// An organisation's key never changes, so a signer can be kept.
const owners = new LRUCache<string, Signer>({ max: 1000 });

/** The key that owns the organisation's treasury and wallets. */
export async function ownerOf({ db, vault }: KeyStore, orgId: string): Promise<Signer> {
  const owner = owners.get(orgId) ?? signerFromSeed(vault.open((await readOrg(db, orgId)).owner_key));
  owners.set(orgId, owner);
  return owner;
}

/**
 * The key on Base of a treasury or a wallet, by the id of the organisation or the wallet. It follows from the owner's,
 * so a database that has forgotten a wallet has not lost its funds.
 */
export async function baseKeyOf(store: KeyStore, orgId: string, holderId: string): Promise<Buffer> {
  return sha256((await ownerOf(store, orgId)).sign(Buffer.from(`purser key on base of ${holderId}`)));
}
