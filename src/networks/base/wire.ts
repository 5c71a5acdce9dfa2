import { z } from 'zod';
import { baseAddress } from '../../contracts/schemas/network.js';
import type { Authorization } from '../evm/chain.js';

/** An authorization reserves its amount for as long as it lives, whatever the seller answers. */
export const MAX_AUTHORIZATION_SECONDS = 3600;

const uint256 = z.string().regex(/^\d{1,77}$/);
/** A smart wallet's signature can be long. */
const MAX_SIGNATURE_BYTES = 2048;

/** An EIP-3009 authorization as both protocols write it. Each value parses to one spelling, so that a copy is known as one. */
export const wireAuthorization = z.object({
  from: baseAddress,
  to: baseAddress,
  value: uint256,
  validAfter: uint256,
  validBefore: uint256,
  nonce: z
    .string()
    .toLowerCase()
    .regex(/^0x[0-9a-f]{64}$/),
  signature: z
    .string()
    .max(2 + 2 * MAX_SIGNATURE_BYTES)
    .regex(/^0x([0-9a-fA-F]{2})+$/),
});
export type WireAuthorization = z.output<typeof wireAuthorization>;

export function encodeWire(wire: WireAuthorization): string {
  return Buffer.from(JSON.stringify(wire)).toString('base64');
}

export function decodeWire(bytes: Buffer): Authorization {
  const { from, to, value, validAfter, validBefore, nonce, signature } = wireAuthorization.parse(
    JSON.parse(bytes.toString()),
  );
  return {
    payer: from,
    payee: to,
    amount: BigInt(value),
    validAfter: BigInt(validAfter),
    validBefore: BigInt(validBefore),
    nonce,
    signature,
  };
}

export function toWire({
  payer,
  payee,
  amount,
  validAfter,
  validBefore,
  nonce,
  signature,
}: Authorization): WireAuthorization {
  return {
    from: payer,
    to: payee,
    value: String(amount),
    validAfter: String(validAfter),
    validBefore: String(validBefore),
    nonce,
    signature,
  };
}
