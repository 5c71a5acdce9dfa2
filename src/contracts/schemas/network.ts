import { checksum } from 'ox/Address';
import { z } from 'zod';
import { refuse, solanaAddress, usdcText } from './fields.js';

export const networkName = z.enum(['solana', 'base', 'tempo']);
export type NetworkName = z.output<typeof networkName>;

export const NETWORK_TITLES: Record<NetworkName, string> = { solana: 'Solana', base: 'Base', tempo: 'Tempo' };

/** Refuses a `chain_memo` on any network but Solana. */
export function refuseMemoElsewhere(
  request: { to?: string | null; network?: NetworkName | null; chain_memo?: string | null },
  context: z.RefinementCtx,
): void {
  const network = request.network ?? networkOf(request.to ?? '');
  if (!request.chain_memo || network === 'solana') return;
  context.addIssue({
    code: 'custom',
    path: ['chain_memo'],
    message: `cannot be sent on ${NETWORK_TITLES[network]}, where a transfer has no memo of its own`,
  });
}

/** The networks on which an address can be. It means the first, unless a request names another. */
export function networksOf(address: string): [NetworkName, ...NetworkName[]] {
  return /^0x/i.test(address) ? ['base', 'tempo'] : ['solana'];
}

export function networkOf(address: string): NetworkName {
  return networksOf(address)[0];
}

export const networkOfPayee = networkName
  .nullish()
  .describe('That of `to` unless given. An address with 0x means Base, so Tempo must be named.');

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
    description: 'An address on Solana, or with 0x one on Base or Tempo.',
    examples: ['9WzDXwBbmkg8ZTbNMqUxvQRAyrZzDsGYdLVL9zYtAWWM'],
  });

export const baseAccount = z
  .object({ address: z.string(), balance: usdcText, reserved: usdcText })
  .nullable()
  .describe('Its USDC on Base. Null while Base is off.');

const networkBalance = z
  .object({
    network: networkName,
    address: z.string(),
    available: usdcText.describe('What can be spent now. It includes the float.'),
    reserved: usdcText.describe('Claimed by payments and transfers in flight.'),
    float: usdcText.describe('What the float holds.'),
    escrowed: usdcText.describe('Locked in open escrows.'),
  })
  .meta({ id: 'NetworkBalance' });

/** What a wallet and a treasury both have. */
export const balanceFields = {
  balances: z.array(networkBalance).describe('One for each network on which it has an address.'),
  total_balance: usdcText.describe('What is available, reserved and escrowed, on all networks.'),
};

/** At most one address for each network. */
export type Addresses = Partial<Record<NetworkName, string>>;

export function addressesOf(given: Array<string | null>): Addresses {
  return Object.fromEntries(given.flatMap((address) => (address ? [[networkOf(address), address]] : [])));
}

export const payTo = z
  .union([z.string(), z.array(z.string())], {
    error: ({ input }) =>
      input === undefined ? 'is required' : 'must be an address, or a list of addresses',
  })
  .transform((given, context): Addresses => {
    const parsed = z.array(anyAddress).safeParse([given].flat().slice(0, 3));
    if (!parsed.success) return refuse(context, parsed.error.issues[0]?.message ?? 'must be an address');
    const addresses = addressesOf(parsed.data);
    const isOneEach = parsed.data.length > 0 && Object.keys(addresses).length === parsed.data.length;
    return isOneEach ? addresses : refuse(context, 'must hold one address, or one for each network');
  })
  .meta({
    description: 'An address on Solana or Base, or a list of one for each.',
    examples: ['9WzDXwBbmkg8ZTbNMqUxvQRAyrZzDsGYdLVL9zYtAWWM'],
  });

export const payToAddresses = z
  .array(z.string())
  .describe('One for each network that it is sold on. `pay_to` is the first.');

export const feeAmounts = z.object({
  SOL: z.string().describe('On Solana.'),
  ETH: z.string().describe('On Base.'),
  USD: z.string().describe('On Tempo.'),
});
