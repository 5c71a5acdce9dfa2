import { createPublicKey, verify } from 'node:crypto';
import { PACKET_DATA_SIZE, type PublicKey, VersionedTransaction } from '@solana/web3.js';
import { sha256 } from '../../../platform/sha256.js';
import { Refusal } from '../../checkout.js';

const VERSION_1_PREFIX = 0x81;

/** A transaction as a buyer sent it. */
export interface SentTransaction {
  bytes: Buffer;
  decoded: VersionedTransaction;
  /** The bytes that signers sign. */
  message: Buffer;
  messageHash: Buffer;
}

export function wrongTransaction(cause: string): Refusal {
  return new Refusal('invalid_transaction', `The transaction ${cause}.`);
}

/** What is checked must be what is signed, so only bytes that encode back to themselves are taken. */
function decodeExactly(bytes: Buffer): VersionedTransaction | undefined {
  try {
    const decoded = VersionedTransaction.deserialize(bytes);
    return bytes.equals(decoded.serialize()) ? decoded : undefined;
  } catch {
    return undefined;
  }
}

export function decodeTransaction(base64: string): SentTransaction {
  const bytes = Buffer.from(base64, 'base64');
  if (bytes[0] === VERSION_1_PREFIX)
    throw wrongTransaction('must be a legacy or a version 0 one, not version 1');
  if (bytes.length > PACKET_DATA_SIZE) throw wrongTransaction(`is longer than ${PACKET_DATA_SIZE} bytes`);
  const decoded = decodeExactly(bytes);
  if (!decoded) throw wrongTransaction('is not a Solana transaction in base64');
  const message = Buffer.from(decoded.message.serialize());
  return { bytes, decoded, message, messageHash: sha256(message) };
}

export function isSignedBy({ decoded, message }: SentTransaction, index: number, signer: PublicKey): boolean {
  const x = signer.toBuffer().toString('base64url');
  const key = createPublicKey({ format: 'jwk', key: { kty: 'OKP', crv: 'Ed25519', x } });
  return verify(null, message, key, decoded.signatures[index] ?? Buffer.of());
}
