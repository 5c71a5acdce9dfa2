import { decodeLedgerEntry } from '../../networks/solana/program/index.js';
import { unlessSlow } from '../../platform/unless-slow.js';
import { isJustAsked } from '../restores/epoch.js';
import type { Services } from '../services.js';
import { aheadReason, markAhead, readBeforeBooks } from '../wallets/ahead.js';
import { readChainId, readWallet } from '../wallets/store.js';
import { readSpend, type SpendRow } from './store.js';

/** A spend on Base goes on without a reading of Solana that does not come at once. */
export function unlessOnBase<Value>(
  { network }: Pick<SpendRow, 'network'>,
  reading: Promise<Value>,
): Promise<Value | undefined> {
  return network === 'base' ? unlessSlow(reading) : reading;
}

export function chainTimeFor({ chain }: Services, { network }: Pick<SpendRow, 'network'>): Promise<number> {
  return network === 'base' ? chain.nowOrEstimate() : chain.now();
}

/** Whether the chain has an entry at the spend's sequence. */
export async function hasEntry(
  { db, chain }: Pick<Services, 'db' | 'chain'>,
  spend: SpendRow,
): Promise<boolean> {
  if (spend.sequence === null) return false;
  const address = chain.program.addresses.record(await readChainId(db, spend.wallet_id), spend.sequence);
  return Boolean(decodeLedgerEntry((await chain.account(address))?.data));
}

/** A spend that waits for a person has its sequence and no record, unless the database has forgotten the decision. */
export async function decidedOnChain(
  { db, chain }: Pick<Services, 'db' | 'chain'>,
  spend: SpendRow,
): Promise<string | undefined> {
  if (spend.state !== 'awaiting_approval' || !(await hasEntry({ db, chain }, spend))) return undefined;
  const isStillWaiting = (await readSpend(db, spend.id)).state === 'awaiting_approval';
  return isStillWaiting
    ? `the chain has a record of ${spend.id}, which the database holds as waiting for approval`
    : undefined;
}

/** Looks whether the chain is ahead of the books of a spend's wallet. If so, stops the wallet and answers how. */
export async function lookAhead(services: Services, spend: SpendRow): Promise<string | undefined> {
  const [onChain, decided] = await Promise.all([
    unlessOnBase(spend, readBeforeBooks(services, spend.wallet_id, !isJustAsked(spend.asked_at))),
    decidedOnChain(services, spend),
  ]);
  const wallet = await readWallet(services.db, spend.wallet_id);
  const reason = (onChain ? aheadReason(wallet, onChain) : wallet.ahead_reason) ?? decided;
  if (reason) await markAhead(services, spend.wallet_id, reason);
  return reason;
}
