// A wallet's and a treasury's addresses on Solana.

import { LRUCache } from 'lru-cache';
import { type Queryable, sql } from '../../../platform/db/database.js';
import type { OrgRow } from '../../../store/orgs.js';
import { isRegistered, readWallet, type WalletRow, walletPages } from '../../../store/wallets.js';
import type { WalletAddress } from '../../network.js';
import type { Chain } from '../chain.js';
import { tokenAccountOf } from '../program/index.js';
import type { Sources } from '../solana.js';
import type { Watched } from '../watcher/watched.js';

export type Addressed = WalletRow & { address: string; token_account: string };

/** The name under which the program knows the wallet. It can change until the wallet is registered. */
export function chainIdOf({ id, chain_id }: Pick<WalletRow, 'id' | 'chain_id'>): string {
  return chain_id ?? id;
}

const registeredIds = new LRUCache<string, string>({ max: 30_000 });

export async function readChainId(db: Queryable, walletId: string): Promise<string> {
  const known = registeredIds.get(walletId);
  if (known) return known;
  const wallet = await readWallet(db, walletId);
  if (isRegistered(wallet)) registeredIds.set(walletId, chainIdOf(wallet));
  return chainIdOf(wallet);
}

export function addressesFor(
  { program: { addresses } }: Chain,
  chainId: string,
): Pick<Addressed, 'address' | 'token_account'> {
  return {
    address: addresses.wallet(chainId).toBase58(),
    token_account: addresses.tokenAccount(chainId).toBase58(),
  };
}

export function isAddressed(wallet: WalletRow): wallet is Addressed {
  return wallet.address !== null;
}

/** One that was made while Solana was off gets its addresses here. The sweep then has it registered. */
export async function withAddresses({ db, chain }: Sources, wallet: WalletRow): Promise<Addressed> {
  if (isAddressed(wallet)) return wallet;
  const { address, token_account } = addressesFor(chain, wallet.id);
  await db.run(
    sql`update wallets set address = ${address}, token_account = ${token_account} where id = ${wallet.id} and address is null`,
  );
  return { ...wallet, address, token_account };
}

/** The treasury, as the watcher sees it. */
export function treasuryOf(
  { program }: Pick<Chain, 'program'>,
  { id, owner_address, token_account }: OrgRow,
): Watched {
  return {
    org_id: id,
    wallet_id: null,
    address: owner_address,
    token_account: token_account ?? tokenAccountOf(owner_address, program.usdcMint.toBase58()),
  };
}

export async function provideSolanaTreasury(
  db: Queryable,
  org: OrgRow,
  mint: string,
): Promise<WalletAddress> {
  const tokenAccount = org.token_account ?? tokenAccountOf(org.owner_address, mint);
  if (!org.token_account)
    await db.run(sql`update organisations set token_account = ${tokenAccount} where id = ${org.id}`);
  return { address: org.owner_address, tokenAccount };
}

export async function provideSolanaAddresses(sources: Sources): Promise<void> {
  const { db, chain } = sources;
  for (const org of await db.rows<OrgRow>(sql`select * from organisations where token_account is null`))
    await provideSolanaTreasury(db, org, chain.program.usdcMint.toBase58());
  for await (const page of walletPages(db, sql`address is null`))
    for (const wallet of page) await withAddresses(sources, wallet);
}
