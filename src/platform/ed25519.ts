import { createPrivateKey, createPublicKey, sign } from 'node:crypto';
import bs58 from 'bs58';

export const SEED_BYTES = 32;
/** The DER that wraps an Ed25519 seed as a PKCS #8 key (RFC 8410). */
const PKCS8_PREFIX = Buffer.from('302e020100300506032b657004220420', 'hex');

/** A key that can sign, wherever it is kept. Its address is its public key in base58. */
export interface Key {
  readonly address: string;
  sign(message: Uint8Array): Buffer | Promise<Buffer>;
}

/** A key that this process holds. */
export interface LocalKey extends Key {
  sign(message: Uint8Array): Buffer;
}

export function pkcs8Of(seed: Uint8Array): Buffer {
  return Buffer.concat([PKCS8_PREFIX, seed]);
}

/** Signs with OpenSSL, which is many times faster than the JavaScript that web3.js signs with. */
export function keyFromSeed(seed: Uint8Array): LocalKey {
  const key = createPrivateKey({ key: pkcs8Of(seed), format: 'der', type: 'pkcs8' });
  const publicKey = createPublicKey(key).export({ format: 'der', type: 'spki' }).subarray(-32);
  return { address: bs58.encode(publicKey), sign: (message) => sign(null, message, key) };
}
