const BASE58 = '123456789ABCDEFGHJKLMNPQRSTUVWXYZabcdefghijkmnopqrstuvwxyz';
const ADDRESS = /^[1-9A-HJ-NP-Za-km-z]{32,44}$/;
const ADDRESS_BYTES = 32;

/** The bytes of a Solana address, or null if the value is none. No two texts give the same bytes. */
export function addressBytes(text: unknown): Buffer | null {
  if (typeof text !== 'string' || !ADDRESS.test(text)) return null;
  let value = 0n;
  for (const digit of text) value = value * 58n + BigInt(BASE58.indexOf(digit));
  const bytes: number[] = [];
  for (; value > 0n; value >>= 8n) bytes.unshift(Number(value & 0xffn));
  // Each leading "1" stands for a zero byte.
  const zeros = text.length - text.replace(/^1+/, '').length;
  if (zeros + bytes.length !== ADDRESS_BYTES) return null;
  return Buffer.concat([Buffer.alloc(zeros), Buffer.from(bytes)]);
}
