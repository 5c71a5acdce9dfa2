import { PublicKey } from '@solana/web3.js';
import { type Key, keyFromSeed, type LocalKey } from '../../platform/ed25519.js';
import { type KeyStore, orgKey } from '../../store/org-keys.js';

export interface AnySigner extends Key {
  readonly publicKey: PublicKey;
}

/** A key that this process holds. */
export type Signer = LocalKey & Pick<AnySigner, 'publicKey'>;

export function signerFromSeed(seed: Uint8Array): Signer {
  const key = keyFromSeed(seed);
  return { ...key, publicKey: new PublicKey(key.address) };
}

/** The key that owns the organisation's treasury and wallets. */
export async function ownerOf(store: KeyStore, orgId: string): Promise<AnySigner> {
  const key = await orgKey(store, orgId);
  return { ...key, publicKey: new PublicKey(key.address) };
}
