import { isTransferId } from '../../../contracts/ids.js';
import { sql } from '../../../platform/db/database.js';
import { type Effects, senderIn, sourcesIn } from '../node/effects.js';
import type { Sources } from '../solana.js';
import { broughtByVaults } from './vaults.js';
import type { Watched } from './watched.js';

/** What a transaction means for a treasury or a wallet. */
export interface DepositReading {
  /** What it deposited, however it did so: the rise in the balance that nothing else accounts for. */
  amount: bigint;
  sender: string | null;
  effects: Effects;
  /** Set if it is a funding or a withdrawal of this organisation. */
  transferId: string | undefined;
  /** Whether only Purser's key can have made it, and the books lack it. */
  isForgotten: boolean;
  /** Set if the wallet's guardian has taken money out by it. */
  isGuardians?: boolean;
}

/** A funding or a withdrawal has its id as its label. Anyone can write that, so the signer decides. */
async function ownTransfer(
  { db }: Sources,
  { org_id }: Watched,
  signature: string,
  { label, signers, changes }: Effects,
): Promise<{ id: string; isKnown: boolean; touchesTreasury: boolean } | undefined> {
  if (!label || !isTransferId(label)) return undefined;
  // The same key signs purchases out of a hold, whose memo the seller chooses.
  const sources = sourcesIn({ changes });
  const org = await db.first<{ token_account: string; is_known: boolean }>(sql`
    select token_account, exists (select from chain_transactions where signature = ${signature})
      or exists (select from transfers where id = ${label} and signature = ${signature}) as is_known
    from organisations where id = ${org_id} and owner_address = any(${signers})
      and not exists (select from spends where vault_address = any(${sources}))`);
  return org && { id: label, isKnown: org.is_known, touchesTreasury: changes.has(org.token_account) };
}

/** Only the owner's key and the guardian can empty a wallet's token account. A multisig leaves no signature of its own. */
async function isGuardians(
  { db }: Sources,
  { org_id }: Watched,
  address: string,
  { signers, changes }: Effects,
): Promise<boolean> {
  const emptied = sourcesIn({ changes });
  const wallet = await db.first(sql`
    select from wallets w join organisations o on o.id = w.org_id
    where w.address = ${address} and o.id = ${org_id} and w.token_account = any(${emptied}) and o.owner_address <> all(${signers})`);
  return wallet !== undefined;
}

export async function depositIn(
  sources: Sources,
  watched: Watched,
  signature: string,
): Promise<DepositReading> {
  const effects = await sources.chain.effectsOf(signature);
  const rise = effects.changes.get(watched.token_account)?.change ?? 0n;
  const sender = senderIn(effects);
  const transfer = await ownTransfer(sources, watched, signature, effects);
  const nothing = { amount: 0n, sender, effects, transferId: undefined };
  // A withdrawal to another wallet is a deposit there.
  if (transfer && (rise < 0n || transfer.touchesTreasury))
    return { ...nothing, transferId: transfer.id, isForgotten: !transfer.isKnown };
  // A guardian's withdrawal to the treasury is booked with its wallet.
  const source = rise < 0n ? watched.address : watched.wallet_id === null && sender;
  if (source && (await isGuardians(sources, watched, source, effects)))
    return { ...nothing, isForgotten: false, isGuardians: rise < 0n };
  if (rise <= 0n) return { ...nothing, isForgotten: rise < 0n };
  const isReturn = await sources.db.first(
    sql`select from wallets where id = ${watched.wallet_id} and spender = any(${effects.signers})`,
  );
  const brought = isReturn ? 'forgotten' : await broughtByVaults(sources, watched, effects);
  return brought === 'forgotten'
    ? { ...nothing, isForgotten: true }
    : { ...nothing, amount: rise - brought, isForgotten: false };
}
