// Signers write a signature in several forms, of which the token takes one.

import { Secp256k1, Signature } from 'ox';
import { type Hex, hashTypedData, isErc6492Signature, parseErc6492Signature } from 'viem';
import type { Authorization } from '../evm/chain.js';
import type { EvmMarket } from '../network.js';
import { typedDataOf } from './token.js';

/** The order of secp256k1. */
const ORDER = 0xfffffffffffffffffffffffffffffffebaaedce6af48a03bbfd25e8cd0364141n;
const TOP_BIT = 255n;

export interface SentAuthorization extends Authorization {
  /** Whether it came with what deploys its smart wallet, by ERC-6492. */
  isWrapped: boolean;
}

/** A key's signature with a low `s`, from 64 bytes as in ERC-2098, or from 65 with a `v` of 0, 1, 27 or 28. */
function keySignature(hex: string): Signature.Signature | undefined {
  const [, first, second, v] = /^0x(.{64})(.{64})(00|01|1b|1c)?$/i.exec(hex) ?? [];
  if (!first || !second) return undefined;
  const word = BigInt(`0x${second}`);
  const [s, yParity] = v
    ? [word, Number.parseInt(v, 16) % 27]
    : [word % (1n << TOP_BIT), Number(word >> TOP_BIT)];
  const isHigh = s > ORDER / 2n;
  return { r: BigInt(`0x${first}`), s: isHigh ? ORDER - s : s, yParity: isHigh ? 1 - yParity : yParity };
}

function plainSignature(market: EvmMarket, authorization: Authorization): string {
  const sent = authorization.signature as Hex;
  const inner = isErc6492Signature(sent) ? parseErc6492Signature(sent).signature : sent;
  const signature = keySignature(inner);
  if (!signature || Signature.toHex(signature) === inner) return inner;
  // A contract's bytes only look like a key's, and must stay as they are.
  const signer = Secp256k1.recoverAddress({
    payload: hashTypedData(typedDataOf(market, authorization)),
    signature,
  });
  return signer === authorization.payer.toLowerCase() ? Signature.toHex(signature) : inner;
}

/** A signature that cannot be read is left for the token to refuse. */
export function asTokenTakesIt(market: EvmMarket, authorization: Authorization): SentAuthorization {
  const isWrapped = authorization.signature.length > 66 && isErc6492Signature(authorization.signature as Hex);
  try {
    return { ...authorization, signature: plainSignature(market, authorization), isWrapped };
  } catch {
    return { ...authorization, isWrapped };
  }
}
