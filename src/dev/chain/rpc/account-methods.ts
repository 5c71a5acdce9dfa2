import bs58 from 'bs58';
import { z } from 'zod';
import { keyOf } from '../base58.js';
import type { Account, Machine } from '../machine.js';
import { isTokenAccountData, readMint, readTokenAccount, TOKEN_PROGRAMS, tokenAmount } from '../token.js';
import { type AccountConfig, accountConfig, encodeAccount } from './encode-account.js';
import { invalidParams } from './errors.js';
import {
  address,
  commitmentOnly,
  context,
  contextSlot,
  count,
  type Method,
  method,
  requireAtMost,
  withContext,
} from './method.js';
import { strictBase64 } from './packet.js';

const MAX_MULTIPLE_ACCOUNTS = 100;
const MAX_FILTERS = 4;
const MAX_MEMCMP_BYTES = 128;

const memcmp = z.object({
  offset: count,
  bytes: z.union([z.string().max(MAX_MEMCMP_BYTES * 2), z.array(z.int().min(0).max(255))]),
  encoding: z.enum(['base58', 'base64', 'bytes']).nullish(),
});
const filter = z.union([
  z.strictObject({ dataSize: count }),
  z.strictObject({ memcmp }),
  z.literal('tokenAccountState'),
]);
const scanConfig = accountConfig.extend({
  filters: z.array(filter).nullish(),
  withContext: z.boolean().nullish(),
});
const tokenFilter = z.union([z.strictObject({ mint: address }), z.strictObject({ programId: address })]);

export const accountMethods: Record<string, Method> = {
  getBalance: method(z.tuple([address, context.nullish()]), (ledger, [owner, config]) =>
    withContext(ledger, config, ledger.machine.balance(owner)),
  ),

  getAccountInfo: method(z.tuple([address, accountConfig.nullish()]), (ledger, [key, config]) =>
    withContext(ledger, config, readAccount(ledger.machine, key, config)),
  ),

  getMultipleAccounts: method(
    z.tuple([z.array(address), accountConfig.nullish()]),
    (ledger, [keys, config]) => {
      requireAtMost(MAX_MULTIPLE_ACCOUNTS, keys);
      const settings = { ...config, encoding: config?.encoding ?? 'base64' };
      const accounts = keys.map((key) => readAccount(ledger.machine, key, settings));
      return withContext(ledger, config, accounts);
    },
  ),

  getProgramAccounts: method(z.tuple([address, scanConfig.nullish()]), (ledger, [programId, config]) => {
    contextSlot(ledger, config);
    const tests = (config?.filters ?? []).map(toTest);
    if (tests.length > MAX_FILTERS) throw invalidParams(`Too many filters provided; max ${MAX_FILTERS}`);
    const found = ledger.machine.accountsOwnedBy(programId, (data) => tests.every((test) => test(data)));
    const accounts = encodeKeyed(ledger.machine, found, config);
    return config?.withContext ? withContext(ledger, config, accounts) : accounts;
  }),

  getTokenAccountBalance: method(z.tuple([address, commitmentOnly.nullish()]), (ledger, [key, config]) => {
    const account = ledger.machine.account(key);
    if (!account) throw invalidParams('Invalid param: could not find account');
    const token = readTokenAccount(account);
    const mint = token && readMint(ledger.machine.account(token.mint));
    if (!token || !mint) throw invalidParams('Invalid param: not a Token account');
    return withContext(ledger, config, tokenAmount(token.amount, mint.decimals));
  }),

  getTokenAccountsByOwner: method(
    z.tuple([address, tokenFilter, accountConfig.nullish()]),
    (ledger, [owner, wanted, config]) => {
      const { machine } = ledger;
      const programId = 'mint' in wanted ? programOfMint(machine, wanted.mint) : wanted.programId;
      if (!TOKEN_PROGRAMS.includes(programId))
        throw invalidParams('Invalid param: unrecognized Token program id');
      const found = machine
        .accountsOwnedBy(programId, (data) => data.subarray(32, 64).equals(keyOf(owner)))
        .filter(([, account]) => {
          const token = readTokenAccount(account);
          return token && (!('mint' in wanted) || token.mint === wanted.mint);
        });
      return withContext(ledger, config, encodeKeyed(machine, found, config));
    },
  ),
};

function programOfMint(machine: Machine, mint: string): string {
  const account = machine.account(mint);
  if (!account) throw invalidParams('Invalid param: could not find mint');
  if (!readMint(account)) throw invalidParams('Invalid param: Token mint could not be unpacked');
  return account.owner;
}

function readAccount(machine: Machine, key: string, config: AccountConfig): object | null {
  return encodeAccount(machine, [key, machine.account(key)], config);
}

function encodeKeyed(machine: Machine, accounts: [string, Account][], config: AccountConfig): object[] {
  return accounts.map((entry) => ({ pubkey: entry[0], account: encodeAccount(machine, entry, config) }));
}

function toTest(wanted: z.infer<typeof filter>): (data: Buffer) => boolean {
  if (wanted === 'tokenAccountState') return isTokenAccountData;
  if ('dataSize' in wanted) return (data) => data.length === wanted.dataSize;
  const { offset } = wanted.memcmp;
  const bytes = bytesToMatch(wanted.memcmp);
  if (bytes.length > MAX_MEMCMP_BYTES) throw invalidParams('Invalid param: DataTooLarge');
  return (data) => offset <= data.length && data.subarray(offset, offset + bytes.length).equals(bytes);
}

function bytesToMatch({ bytes, encoding }: z.infer<typeof memcmp>): Uint8Array {
  if (Array.isArray(bytes)) return Buffer.from(bytes);
  const decoded = encoding === 'base64' ? strictBase64(bytes) : bs58.decodeUnsafe(bytes);
  if (decoded) return decoded;
  throw invalidParams(`Invalid param: ${encoding === 'base64' ? 'Base64' : 'Base58'}DecodeError`);
}
