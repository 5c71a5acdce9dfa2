import { TOKEN_2022_PROGRAM, TOKEN_PROGRAM } from './addresses.js';
import { addressOf } from './base58.js';
import type { Account } from './machine.js';

export const TOKEN_PROGRAMS = [TOKEN_PROGRAM, TOKEN_2022_PROGRAM];
export const MINT_BYTES = 82;
const ACCOUNT_BYTES = 165;
/** Token-2022 pads whatever has extensions to an account's size, and then says which kind it is. */
const EXTENDED = { mint: 1, account: 2 };

export interface TokenAccount {
  mint: string;
  owner: string;
  amount: bigint;
  delegate: string | null;
  state: 'initialized' | 'frozen';
  isNative: boolean;
  delegatedAmount: bigint;
  closeAuthority: string | null;
}

export interface Mint {
  mintAuthority: string | null;
  supply: string;
  decimals: number;
  isInitialized: true;
  freezeAuthority: string | null;
}

export interface TokenAmount {
  amount: string;
  decimals: number;
  uiAmount: number;
  uiAmountString: string;
}

export function isTokenAccountData(data: Buffer): boolean {
  const fits = data.length === ACCOUNT_BYTES || data[ACCOUNT_BYTES] === EXTENDED.account;
  return fits && data[108] !== 0;
}

export function readTokenAccount(account: Account | null): TokenAccount | undefined {
  if (!account || !TOKEN_PROGRAMS.includes(account.owner)) return undefined;
  const { data } = account;
  if (!isTokenAccountData(data)) return undefined;
  return {
    mint: addressOf(data.subarray(0, 32)),
    owner: addressOf(data.subarray(32, 64)),
    amount: data.readBigUInt64LE(64),
    delegate: optionalAddress(data, 72),
    state: data[108] === 1 ? 'initialized' : 'frozen',
    isNative: data[109] === 1,
    delegatedAmount: data.readBigUInt64LE(121),
    closeAuthority: optionalAddress(data, 129),
  };
}

export function readMint(account: Account | null): Mint | undefined {
  if (!account || !TOKEN_PROGRAMS.includes(account.owner)) return undefined;
  const { data } = account;
  const fits = data.length === MINT_BYTES || data[ACCOUNT_BYTES] === EXTENDED.mint;
  if (!fits || data[45] !== 1) return undefined;
  return {
    mintAuthority: optionalAddress(data, 0),
    supply: data.readBigUInt64LE(36).toString(),
    decimals: data.readUInt8(44),
    isInitialized: true,
    freezeAuthority: optionalAddress(data, 46),
  };
}

export function tokenAmount(amount: bigint, decimals: number): TokenAmount {
  const digits = amount.toString().padStart(decimals + 1, '0');
  const point = digits.length - decimals;
  const uiAmountString = `${digits.slice(0, point)}.${digits.slice(point)}`.replace(/\.?0*$/, '');
  return { amount: amount.toString(), decimals, uiAmount: Number(amount) / 10 ** decimals, uiAmountString };
}

function optionalAddress(data: Buffer, offset: number): string | null {
  return data[offset] === 1 ? addressOf(data.subarray(offset + 4, offset + 36)) : null;
}
