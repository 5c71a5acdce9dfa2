import { createPublicKey, verify } from 'node:crypto';
import bs58 from 'bs58';
import { decodeMessage, type Message, unsanitary, VERSION_1_PREFIX } from './message.js';
import { Reader, unreadable } from './wire-reader.js';

export interface WireTransaction {
  bytes: Buffer;
  signatures: Buffer[];
  message: Message;
}

/** Decodes and checks a transaction. LiteSVM must be given nothing else: it aborts on bytes it cannot read. */
export function decodeTransaction(bytes: Buffer): WireTransaction {
  const reader = new Reader(bytes);
  const readSignature = (): Buffer => reader.take(64);
  const readMessage = (): Message => {
    const message = decodeMessage(reader.rest());
    reader.take(message.bytes.length);
    return message;
  };

  // Version 1 puts its signatures last, and does not count them again.
  if (bytes[0] === VERSION_1_PREFIX) {
    const message = readMessage();
    const signatures = reader.list(readSignature, message.header.numRequiredSignatures);
    return { bytes: reader.consumed(), signatures, message };
  }
  const signatures = reader.list(readSignature);
  const message = readMessage();
  if (message.version === 1) throw unreadable('invalid message version');
  if (signatures.length !== message.header.numRequiredSignatures) throw unsanitary();
  return { bytes: reader.consumed(), signatures, message };
}

export function hasValidSignatures({ signatures, message }: WireTransaction): boolean {
  return signatures.every((signature, index) => {
    const jwk = { kty: 'OKP', crv: 'Ed25519', x: message.keys[index]?.toString('base64url') };
    return verify(null, message.bytes, createPublicKey({ key: jwk, format: 'jwk' }), signature);
  });
}

/** A transaction's id: its first signature. */
export function idOf({ signatures }: WireTransaction): string {
  return bs58.encode(signatures[0] ?? []);
}
