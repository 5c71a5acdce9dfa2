// The extension `sign-in-with-x`: a buyer proves its address, and a seller that knows it asks for no payment. A signature
// opens the seller's whole origin, so the text is ours to build, and names no other.

import { z } from 'zod';
import type { Reply } from '../../platform/outbound/exchange.js';
import { anyRecord, decodeHeader, encodeHeader, problemOf, quote } from '../buying.js';

/** The name of the extension, and of the header that answers it. */
export const SIGN_IN = 'sign-in-with-x';

const MAX_TEXT_LENGTH = 2048;
const MAX_LISTED = 20;

function line(pattern: RegExp): z.ZodString {
  return z.string().max(MAX_TEXT_LENGTH).regex(pattern, 'must be one line of plain ASCII');
}

const [text, word] = [line(/^[ -~]*$/), line(/^[!-~]+$/)];

const extensionSchema = z.object({
  info: z.object({
    domain: word,
    uri: word,
    version: z.literal('1'),
    nonce: word,
    issuedAt: word,
    statement: text.optional(),
    expirationTime: word.optional(),
    notBefore: word.optional(),
    requestId: word.optional(),
    resources: z.array(word).max(MAX_LISTED).optional(),
  }),
  supportedChains: z.array(z.object({ chainId: z.string() })).max(MAX_LISTED),
});

export interface SignInOffer {
  info: z.output<typeof extensionSchema>['info'];
  /** By their CAIP-2 names. */
  chains: string[];
}

/** What a 402 from `url` asks to have signed, or why that must not be. Undefined if it offers no sign-in. */
export function signInOffer(
  { headers }: Pick<Reply, 'headers'>,
  url: string,
): SignInOffer | string | undefined {
  const [header] = [headers['payment-required'] ?? []].flat();
  const given = anyRecord.parse(decodeHeader(header).extensions)[SIGN_IN];
  if (!given) return undefined;
  const extension = extensionSchema.safeParse(given);
  if (!extension.success) return problemOf(extension.error);
  const { info, supportedChains } = extension.data;
  const { host, origin } = new URL(url);
  // Parsers differ on what comes before a path, so that part must be the origin to the letter.
  const isElsewhere = (uri: string): boolean =>
    !uri.startsWith(origin) || !/^([/?#]|$)/.test(uri.slice(origin.length));
  const foreign =
    info.domain === host ? [info.uri, ...(info.resources ?? [])].find(isElsewhere) : info.domain;
  if (foreign !== undefined) return `it is for ${quote(foreign)}, and the call went to ${origin}`;
  return { info, chains: supportedChains.map(({ chainId }) => chainId) };
}

function isSolana(chain: string): boolean {
  return chain.startsWith('solana:');
}

/** EIP-4361's text, or its like for Solana, which keeps no empty line for a statement that is left out. */
export function signInText({ info }: SignInOffer, chain: string, address: string): string {
  const { domain, statement, resources = [] } = info;
  const fields = {
    URI: info.uri,
    Version: info.version,
    'Chain ID': chain.split(':')[1],
    Nonce: info.nonce,
    'Issued At': info.issuedAt,
    'Expiration Time': info.expirationTime,
    'Not Before': info.notBefore,
    'Request ID': info.requestId,
  };
  return [
    `${domain} wants you to sign in with your ${isSolana(chain) ? 'Solana' : 'Ethereum'} account:`,
    address,
    '',
    ...(statement ? [statement, ''] : isSolana(chain) ? [] : ['']),
    ...Object.entries(fields).flatMap(([name, value]) => (value ? `${name}: ${value}` : [])),
    ...(resources.length > 0 ? ['Resources:', ...resources.map((uri) => `- ${uri}`)] : []),
  ].join('\n');
}

export function signInHeaders(
  { info }: SignInOffer,
  chain: string,
  signed: { address: string; signature: string },
): Record<string, string> {
  return {
    [SIGN_IN]: encodeHeader({
      ...info,
      ...signed,
      chainId: chain,
      type: isSolana(chain) ? 'ed25519' : 'eip191',
    }),
  };
}
