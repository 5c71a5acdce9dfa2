import { PublicKey } from '@solana/web3.js';
import type { BalanceChange, Effects, Landed } from '../network.js';
import type { Chain } from './chain.js';
import { withRetries } from './connection.js';
import { MEMO_PROGRAM_ID } from './program/index.js';
import { type LandedTransaction, readTransaction } from './read-transaction.js';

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

function usdcChanges({ transaction, meta }: LandedTransaction, mint: string): Map<string, BalanceChange> {
  const keys = transaction.message.getAccountKeys({ accountKeysFromLookups: meta.loadedAddresses });
  const changes = new Map<string, BalanceChange>();
  for (const [sign, balances] of [
    [-1n, meta.preTokenBalances],
    [1n, meta.postTokenBalances],
  ] as const) {
    for (const balance of balances ?? []) {
      const address = keys.get(balance.accountIndex)?.toBase58();
      if (!address || balance.mint !== mint) continue;
      const change = (changes.get(address)?.change ?? 0n) + sign * BigInt(balance.uiTokenAmount.amount);
      changes.set(address, { owner: balance.owner, change, isClosed: sign < 0n });
    }
  }
  return changes;
}

export async function effectsOf({ connection, program }: Chain, signature: string): Promise<Effects> {
  const landed = await readTransaction(connection, signature);
  const { staticAccountKeys: keys, compiledInstructions, header } = landed.transaction.message;
  const memo = compiledInstructions.find(({ programIdIndex }) =>
    keys[programIdIndex]?.equals(MEMO_PROGRAM_ID),
  );
  return {
    changes: usdcChanges(landed, program.usdcMint.toBase58()),
    signers: keys.slice(0, header.numRequiredSignatures).map(String),
    memo: memo && Buffer.from(memo.data).toString(),
  };
}
