// On Tempo the payer signs a whole transaction with one `transferWithMemo`, and another account signs for its fee. The
// memo is the authorization's nonce.

import { Rlp, Secp256k1 } from 'ox';
import { SignatureEnvelope, TxEnvelopeTempo } from 'ox/tempo';
import {
  type Address,
  decodeFunctionData,
  encodeFunctionData,
  type Hex,
  maxUint256,
  parseAbi,
  toHex,
} from 'viem';
import { privateKeyToAddress } from 'viem/accounts';
import type { Authorization, AuthorizationTerms } from '../evm/chain.js';
import type { KnownChain } from '../evm/node.js';

const ABI = parseAbi(['function transferWithMemo(address to, uint256 amount, bytes32 memo)']);
const FEE_PAYER_FIELD = 11;

/**
 * A seller takes only the expiring nonce key, under which the chain remembers a transaction for 30 s. Our own have a key
 * each, which it remembers for good: so they can live longer, and a restored database cannot pay one twice.
 * A transfer takes 62,000 gas. A payee that holds nothing adds 250,000, and so does a new key.
 */
export const KINDS = {
  expiring: { gas: 400_000n, nonceKey: (): bigint => maxUint256 },
  keyed: { gas: 700_000n, nonceKey: (memo: string): bigint => BigInt(memo) },
};

/** A price of gas is in 10^-18 dollars, and the token has six decimals. */
export function feeFor(gas: bigint, price: bigint): bigint {
  return (gas * price + 10n ** 12n - 1n) / 10n ** 12n;
}

export function callDataOf({ payee, amount, nonce }: AuthorizationTerms): Hex {
  return encodeFunctionData({ abi: ABI, args: [payee as Address, amount, nonce as Hex] });
}

/** The payee and the memo of a call, if it is such a transfer. */
export function transferIn(data: Hex): { payee: string; nonce: string } | undefined {
  try {
    const [payee, , nonce] = decodeFunctionData({ abi: ABI, data }).args;
    return { payee, nonce };
  } catch {
    return undefined;
  }
}

export interface Signing {
  kind: keyof typeof KINDS;
  maxFeePerGas: bigint;
  /** Without it the fee is left for a seller to sign for. The payer never pays it. */
  feePayerKey: Buffer | undefined;
}

export function signTransfer(
  { chainId, usdc }: Pick<KnownChain, 'chainId' | 'usdc'>,
  secret: Buffer,
  terms: AuthorizationTerms,
  { kind, maxFeePerGas, feePayerKey }: Signing,
): Authorization {
  const privateKey = toHex(secret);
  const payer = privateKeyToAddress(privateKey);
  const envelope = TxEnvelopeTempo.from({
    chainId,
    calls: [{ to: usdc, data: callDataOf(terms) }],
    nonceKey: KINDS[kind].nonceKey(terms.nonce),
    nonce: 0n,
    validBefore: Number(terms.validBefore),
    gas: KINDS[kind].gas,
    maxFeePerGas,
    maxPriorityFeePerGas: 0n,
    feeToken: usdc,
    feePayerSignature: null,
  });
  const signature = SignatureEnvelope.from(
    Secp256k1.sign({ payload: TxEnvelopeTempo.getSignPayload(envelope), privateKey }),
  );
  const feePayerSignature =
    feePayerKey &&
    Secp256k1.sign({
      payload: TxEnvelopeTempo.getFeePayerSignPayload(envelope, { sender: payer }),
      privateKey: toHex(feePayerKey),
    });
  return {
    ...terms,
    payer,
    signature: TxEnvelopeTempo.serialize(envelope, { signature, feePayerSignature }),
  };
}

/** Whether its fee is signed for, so that it is whole and its hash is known. */
export function isWhole({ signature }: Authorization): boolean {
  // Reading it as a transaction would also recover its signer, which is slow.
  return typeof Rlp.toHex(`0x${signature.slice(4)}`).at(FEE_PAYER_FIELD) !== 'string';
}
