import bs58 from 'bs58';
import { LRUCache } from 'lru-cache';

// Base58 takes quadratic time, and most addresses of a transaction were in the one before it.
const addresses = new LRUCache<string, string>({ max: 4096 });
const keys = new LRUCache<string, Buffer>({ max: 4096 });

export function addressOf(key: Uint8Array): string {
  const text = Buffer.from(key.buffer, key.byteOffset, key.length).toString('latin1');
  const known = addresses.get(text);
  if (known) return known;
  const address = bs58.encode(key);
  addresses.set(text, address);
  return address;
}

export function keyOf(address: string): Buffer {
  const known = keys.get(address);
  if (known) return known;
  const key = Buffer.from(bs58.decode(address));
  keys.set(address, key);
  return key;
}
