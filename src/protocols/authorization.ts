import type { Authorization } from '../networks/evm.js';

/** An EIP-3009 authorization as both protocols write it. */
export interface WireAuthorization {
  from: string;
  to: string;
  value: string;
  validAfter: string;
  validBefore: string;
  nonce: string;
  signature: string;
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
