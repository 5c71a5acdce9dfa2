import { PublicKey } from '@solana/web3.js';
import type { Landed } from '../../rail.js';
import type { Chain } from '../chain.js';
import { decodeTokenAccount, type ProgramEvent } from '../program/index.js';
import { withRetries } from './connection.js';
import type { BalanceChange, Effects } from './effects.js';
import { labelIn } from './label.js';
import { type LandedTransaction, NEWEST_VERSION, readTransaction } from './read-transaction.js';
import { ifUnreadable, Unreadable } from './unreadable.js';

const SIGNATURES_ON_FIRST_PAGE = 50;
const SIGNATURES_PER_PAGE = 1000;

export async function* history(
  { connection }: Chain,
  account: string,
  since: Landed | undefined,
): AsyncGenerator<Array<Landed & { hasFailed: boolean }>> {
  let minContextSlot: number | undefined;
  for (let before: string | undefined; ; ) {
    // The RPC's own `until` is not used: a node that has pruned that transaction refuses the call for ever.
    const limit = before ? SIGNATURES_PER_PAGE : SIGNATURES_ON_FIRST_PAGE;
    const listed = await withRetries(() =>
      connection.getSignaturesForAddress(new PublicKey(account), { before, limit, minContextSlot }),
    );
    const end = listed.findIndex(
      ({ signature, slot }) => since && (signature === since.signature || slot < since.slot),
    );
    const page = end === -1 ? listed : listed.slice(0, end);
    yield page.map(({ signature, slot, err }) => ({ signature, slot, hasFailed: err !== null }));
    if (page.length < limit) return;
    // A node that lags would answer a later page empty, and so end the scan early.
    minContextSlot ??= page[0]?.slot;
    before = page.at(-1)?.signature;
  }
}

/** Every successful transaction that named an address, newest first. */
export async function successesAt(
  chain: Chain,
  address: PublicKey | string,
  since?: Landed,
): Promise<Landed[]> {
  const listed: Landed[] = [];
  for await (const page of history(chain, String(address), since))
    listed.push(
      ...page.filter(({ hasFailed }) => !hasFailed).map(({ signature, slot }) => ({ signature, slot })),
    );
  return listed;
}

function usdcChanges(
  { meta }: LandedTransaction,
  accounts: string[],
  mint: string,
): Map<string, BalanceChange> {
  const changes = new Map<string, BalanceChange>();
  for (const [sign, balances] of [
    [-1n, meta.preTokenBalances],
    [1n, meta.postTokenBalances],
  ] as const) {
    for (const balance of balances ?? []) {
      const address = accounts[balance.accountIndex];
      if (!address || balance.mint !== mint) continue;
      const before = changes.get(address);
      const change = (before?.change ?? 0n) + sign * BigInt(balance.uiTokenAmount.amount);
      const after = sign > 0n ? BigInt(balance.uiTokenAmount.amount) : 0n;
      changes.set(address, {
        owner: before?.owner ?? balance.owner,
        change,
        balance: after,
        isClosed: sign < 0n,
      });
    }
  }
  return changes;
}

function effectsIn({ program }: Chain, landed: LandedTransaction): Effects {
  const { message } = landed.transaction;
  const keys = message.getAccountKeys({ accountKeysFromLookups: landed.meta.loadedAddresses });
  const accounts = keys.keySegments().flat().map(String);
  return {
    changes: usdcChanges(landed, accounts, program.usdcMint.toBase58()),
    accounts,
    signers: message.staticAccountKeys.slice(0, message.header.numRequiredSignatures).map(String),
    signatures: landed.transaction.signatures,
    label: labelIn(message, program.programId),
  };
}

export async function effectsOf(chain: Chain, signature: string): Promise<Effects> {
  return effectsIn(chain, await readTransaction(chain.connection, signature));
}

/** The program's events in a transaction's log, and its label. None if the node cannot give it. */
export async function logOf(
  chain: Chain,
  signature: string,
): Promise<{ events: ProgramEvent[]; label?: string | undefined }> {
  const landed = await readTransaction(chain.connection, signature).catch(ifUnreadable);
  if (landed instanceof Unreadable) return { events: [] };
  const { decodeEvents, programId } = chain.program;
  return {
    events: decodeEvents(landed.meta.logMessages ?? []),
    label: labelIn(landed.transaction.message, programId),
  };
}

export async function eventsOf(chain: Chain, signature: string): Promise<ProgramEvent[]> {
  return (await logOf(chain, signature)).events;
}

/** Asks once for a transaction that someone says has succeeded. No answer proves nothing. */
export async function glanceAt(chain: Chain, signature: string): Promise<(Effects & Landed) | undefined> {
  const found = await chain.connection
    .getTransaction(signature, { maxSupportedTransactionVersion: NEWEST_VERSION })
    .catch(() => null);
  if (!found?.meta || found.meta.err) return undefined;
  return { ...effectsIn(chain, { ...found, meta: found.meta }), signature, slot: found.slot };
}

/** What a USDC account holds at a slot no earlier than the one given, and that slot. */
export async function balanceSince(
  chain: Chain,
  account: string,
  minContextSlot: number,
): Promise<{ balance: bigint; slot: number }> {
  const { context, value } = await withRetries(() =>
    chain.connection.getMultipleAccountsInfoAndContext([new PublicKey(account)], { minContextSlot }),
  );
  return {
    balance: value[0]?.data.length ? decodeTokenAccount(value[0].data).amount : 0n,
    slot: context.slot,
  };
}
