import { createPrivateKey, createPublicKey, sign } from 'node:crypto';
import { PublicKey } from '@solana/web3.js';
import type { Key } from '../network.js';

export interface AnySigner extends Key {
  readonly publicKey: PublicKey;
}

/** A key that this process holds. */
export interface Signer extends AnySigner {
  sign(message: Uint8Array): Buffer;
}

export const SEED_BYTES = 32;
/** The DER that wraps an Ed25519 seed as a PKCS #8 key (RFC 8410). */
const PKCS8_PREFIX = Buffer.from('302e020100300506032b657004220420', 'hex');

export function pkcs8Of(seed: Uint8Array): Buffer {
  return Buffer.concat([PKCS8_PREFIX, seed]);
}

/** Signs with OpenSSL, which is many times faster than the JavaScript that web3.js signs with. */
export function signerFromSeed(seed: Uint8Array): Signer {
  const key = createPrivateKey({ key: pkcs8Of(seed), format: 'der', type: 'pkcs8' });
  const publicKey = new PublicKey(createPublicKey(key).export({ format: 'der', type: 'spki' }).subarray(-32));
  return { publicKey, address: publicKey.toBase58(), sign: (message) => sign(null, message, key) };
}

export function signerOf({ address, sign }: Key): AnySigner {
  return { publicKey: new PublicKey(address), address, sign };
}
