import type { AccountKey, LoadedAddresses } from './account-keys.js';
import { MEMO_PROGRAM, MEMO_V1_PROGRAM } from './addresses.js';
import type { Account, Machine, Outcome } from './machine.js';
import type { Message } from './message.js';
import { readMint, readTokenAccount, TOKEN_PROGRAMS } from './token.js';

export interface TokenBalance {
  accountIndex: number;
  mint: string;
  owner: string;
  programId: string;
  amount: string;
  decimals: number;
}

export interface Balances {
  lamports: number[];
  tokens: TokenBalance[];
}

/** All that `getTransaction` tells of a landed transaction. */
export interface Receipt extends Omit<Outcome, 'loadedBytes' | 'isCharged'> {
  /** Format 1 of the journal has none. */
  loadedBytes?: number;
  /** The signed transaction, in base64. */
  wire: string;
  loaded: LoadedAddresses;
  before: Balances;
  after: Balances;
}

/** The accounts of a transaction at one moment. Programs are left unread: their code is large. */
export interface Snapshot extends Balances {
  accounts: (Account | null)[];
}

export function takeSnapshot(
  keys: AccountKey[],
  machine: Machine,
  read = (address: string) => machine.account(address),
): Snapshot {
  const accounts = keys.map(({ pubkey, writable }) =>
    writable || !machine.isKnownProgram(pubkey) ? read(pubkey) : null,
  );
  // A node lists token balances only where a token program could have changed them.
  const hasTokenProgram = keys.some(({ pubkey }) => TOKEN_PROGRAMS.includes(pubkey));
  const tokens = (hasTokenProgram ? accounts : []).flatMap((account, accountIndex) => {
    const token = readTokenAccount(account);
    const mint = token && readMint(read(token.mint));
    if (!account || !token || !mint) return [];
    const { owner, amount } = token;
    const { decimals } = mint;
    return { accountIndex, mint: token.mint, owner, programId: account.owner, amount: `${amount}`, decimals };
  });
  const lamports = keys.map(({ pubkey }, index) => accounts[index]?.lamports ?? machine.balance(pubkey));
  return { accounts, lamports, tokens };
}

export function isMemoProgram(address: string | undefined): boolean {
  return address === MEMO_PROGRAM || address === MEMO_V1_PROGRAM;
}

/** A transaction's memos as a node lists them: each after its length in bytes. */
export function memoOf({ instructions }: Message, keys: AccountKey[]): string | null {
  const memos = instructions
    .filter(({ programIdIndex }) => isMemoProgram(keys[programIdIndex]?.pubkey))
    .map(({ data }) => `[${data.length}] ${data.toString()}`);
  return memos.join('; ') || null;
}
