import bs58 from 'bs58';
import { invalidParams } from './errors.js';

const MAX_PACKET_BYTES = 1232;
const MAX_ENCODED_LENGTH = { base58: 1683, base64: 1644 };

/** The bytes of a transaction or a message, which must fit in one network packet. */
export function decodePacket(text: string, encoding: 'base58' | 'base64'): Buffer {
  const maxLength = MAX_ENCODED_LENGTH[encoding];
  if (text.length > maxLength) {
    const limits = `max: encoded/raw ${maxLength}/${MAX_PACKET_BYTES}`;
    throw invalidParams(`${encoding} encoded transaction too large: ${text.length} bytes (${limits})`);
  }
  const bytes = encoding === 'base64' ? strictBase64(text) : bs58.decodeUnsafe(text);
  if (!bytes) throw invalidParams(`invalid ${encoding} encoding`);
  if (bytes.length > MAX_PACKET_BYTES) {
    throw invalidParams(
      `decoded transaction too large: ${bytes.length} bytes (max: ${MAX_PACKET_BYTES} bytes)`,
    );
  }
  return Buffer.from(bytes);
}

function strictBase64(text: string): Buffer | undefined {
  const bytes = Buffer.from(text, 'base64');
  return bytes.toString('base64') === text ? bytes : undefined;
}
