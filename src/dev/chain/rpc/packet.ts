import bs58 from 'bs58';
import { invalidParams } from './errors.js';

const PACKET = { bytes: 1232, base58: 1683, base64: 1644 };
/** Version 1 may be larger, but only in base64. */
const VERSION_1_PACKET = { ...PACKET, bytes: 4096, base64: 5464 };
/** How the version byte 0x81 begins in base64. */
const VERSION_1_START = 'gQ';

/** The bytes of a transaction or a message, which must fit in one network packet. */
export function decodePacket(text: string, encoding: 'base58' | 'base64'): Buffer {
  const isVersion1 = encoding === 'base64' && text.slice(0, 2) >= VERSION_1_START;
  const { bytes: maxBytes, [encoding]: maxLength } = isVersion1 ? VERSION_1_PACKET : PACKET;
  if (text.length > maxLength) {
    const limits = `max: encoded/raw ${maxLength}/${maxBytes}`;
    throw invalidParams(`${encoding} encoded transaction too large: ${text.length} bytes (${limits})`);
  }
  const bytes = encoding === 'base64' ? strictBase64(text) : bs58.decodeUnsafe(text);
  if (!bytes) throw invalidParams(`invalid ${encoding} encoding`);
  if (bytes.length > maxBytes) {
    throw invalidParams(`decoded transaction too large: ${bytes.length} bytes (max: ${maxBytes} bytes)`);
  }
  return Buffer.from(bytes);
}

export function strictBase64(text: string): Buffer | undefined {
  const bytes = Buffer.from(text, 'base64');
  return bytes.toString('base64') === text ? bytes : undefined;
}
