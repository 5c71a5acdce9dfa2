import bs58 from 'bs58';
import { z } from 'zod';
import { TOKEN_PROGRAM } from '../addresses.js';
import type { Account, Machine } from '../machine.js';
import { readMint, readTokenAccount, tokenAmount } from '../token.js';
import { U64_MAX } from '../u64.js';
import { CODES, RpcError } from './errors.js';
import { context, count } from './method.js';

const MAX_BASE58_BYTES = 128;
const RENT_EXEMPT_EPOCH = U64_MAX;
const CLOCK_SYSVAR = 'SysvarC1ock11111111111111111111111111111111';

export const accountConfig = context.extend({
  encoding: z.enum(['binary', 'base58', 'base64', 'jsonParsed']).nullish(),
  dataSlice: z.object({ offset: count, length: count }).nullish(),
});

export type AccountConfig = z.infer<typeof accountConfig> | null | undefined;

export function encodeAccount(
  machine: Machine,
  [address, account]: [string, Account | null],
  config: AccountConfig,
): object | null {
  if (!account) return null;
  const { lamports, owner, executable, data } = account;
  const parsed = config?.encoding === 'jsonParsed' ? parseData(machine, address, account) : undefined;
  return {
    lamports,
    owner,
    executable,
    rentEpoch: RENT_EXEMPT_EPOCH,
    space: data.length,
    data: parsed ? { ...parsed, space: data.length } : encodeData(data, config),
  };
}

function encodeData(data: Buffer, config: AccountConfig): string | [string, string] {
  const { offset, length } = config?.dataSlice ?? { offset: 0, length: data.length };
  const slice = data.subarray(offset, offset + length);
  const encoding = config?.encoding ?? 'binary';
  if (encoding === 'base64' || encoding === 'jsonParsed') return [slice.toString('base64'), 'base64'];
  if (slice.length > MAX_BASE58_BYTES) {
    throw new RpcError(
      CODES.invalidRequest,
      `Encoded binary (base 58) data should be less than ${MAX_BASE58_BYTES} bytes, please use Base64 encoding.`,
    );
  }
  return encoding === 'base58' ? [bs58.encode(slice), 'base58'] : bs58.encode(slice);
}

function parseData(machine: Machine, address: string, account: Account): object | undefined {
  if (address === CLOCK_SYSVAR)
    return { program: 'sysvar', parsed: { type: 'clock', info: clockInfo(account) } };

  const program = account.owner === TOKEN_PROGRAM ? 'spl-token' : 'spl-token-2022';
  const mint = readMint(account);
  if (mint) return { program, parsed: { type: 'mint', info: mint } };

  const token = readTokenAccount(account);
  const decimals = token && readMint(machine.account(token.mint))?.decimals;
  if (!token || decimals === undefined) return undefined;
  const { amount, delegate, delegatedAmount, closeAuthority, ...plain } = token;
  const info = {
    ...plain,
    tokenAmount: tokenAmount(amount, decimals),
    ...(delegate && { delegate, delegatedAmount: tokenAmount(delegatedAmount, decimals) }),
    ...(closeAuthority && { closeAuthority }),
  };
  return { program, parsed: { type: 'account', info } };
}

function clockInfo({ data }: Account): object {
  const fields = ['slot', 'epochStartTimestamp', 'epoch', 'leaderScheduleEpoch', 'unixTimestamp'];
  return Object.fromEntries(fields.map((field, index) => [field, data.readBigInt64LE(index * 8)]));
}
