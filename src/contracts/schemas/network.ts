import { checksum } from 'ox/Address';
import { z } from 'zod';
import { refuse, solanaAddress, usdcText } from './fields.js';

export const networkName = z.enum(['solana', 'base']);
export type NetworkName = z.output<typeof networkName>;

export function networkOf(address: string): NetworkName {
  return /^0x/i.test(address) ? 'base' : 'solana';
}

/** Parses to its EIP-55 form. An address in one case has no checksum, and is taken as it is. */
export const baseAddress = z
  .string()
  .trim()
  .transform((text, context): string => {
    if (!/^0x[0-9a-f]{40}$/i.test(text))
      return refuse(context, 'must be an address on Base: 0x and 40 hex digits');
    const digits = text.slice(2);
    const address = checksum(`0x${digits.toLowerCase()}`);
    const isMixed = digits !== digits.toLowerCase() && digits !== digits.toUpperCase();
    return isMixed && address.slice(2) !== digits
      ? refuse(context, 'fails its EIP-55 checksum, so it is likely mistyped')
      : address;
  });

export const anyAddress = z
  .string()
  .trim()
  .transform((text, context): string => {
    const parsed = (networkOf(text) === 'base' ? baseAddress : solanaAddress).safeParse(text);
    return parsed.data ?? refuse(context, parsed.error?.issues[0]?.message ?? 'must be an address');
  })
  .meta({
    description: 'An address on Solana, or with 0x one on Base.',
    examples: ['9WzDXwBbmkg8ZTbNMqUxvQRAyrZzDsGYdLVL9zYtAWWM'],
  });

export const baseAccount = z
  .object({ address: z.string(), balance: usdcText, reserved: usdcText })
  .nullable()
  .describe('Its USDC on Base. Null while Base is off.');
