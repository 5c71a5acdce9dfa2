import { createCipheriv, createDecipheriv, createHash, createHmac, randomBytes } from 'node:crypto';
import { deflateRawSync, inflateRawSync } from 'node:zlib';
import { SetupError } from './errors.js';

const CIPHER = 'aes-256-gcm';
const NONCE_BYTES = 12;
const TAG_BYTES = 16;
const KEY_ID_LENGTH = 8;
/** No UTF-8 text begins with this, so it marks a text that is deflated. */
const DEFLATED = Buffer.from([0xff]);
/** zlib's default would set aside 256 KB for each text. */
const SMALL_WINDOW = { windowBits: 12, memLevel: 5, chunkSize: 4096 };

/**
 * Encrypts what must not be readable in a database dump. A sealed value is `<key id>:<base64>` and goes
 * in a column of the SQL type `sealed`, by which master-key rotation finds it.
 */
export interface Vault {
  /** The id of the key that seals. */
  readonly keyId: string;
  seal(plain: string | Uint8Array): string;
  open(sealed: string): Buffer;
  /** Deflates it first. Not for a text that has both a credential and someone else's words, since its length shows. */
  sealShort(text: string): string;
  openText(sealed: string): string;
  /** For a column of the type `sealed_bytes`. */
  sealBytes(plain: Uint8Array): Buffer;
  openBytes(sealed: Buffer): Buffer;
  /** A fingerprint from which nobody without the master key can guess the text. */
  digest(text: string): string;
}

function keyIdOf(key: Buffer): string {
  return createHash('sha256').update('purser key id').update(key).digest('hex').slice(0, KEY_ID_LENGTH);
}

/** `previousKeys` only open; they keep old values readable during a rotation. */
export function createVault(masterKey: Buffer, previousKeys: Buffer[] = []): Vault {
  const keyId = keyIdOf(masterKey);
  const keys = new Map([masterKey, ...previousKeys].map((key) => [keyIdOf(key), key]));

  function encrypt(plain: string | Uint8Array): Buffer[] {
    const nonce = randomBytes(NONCE_BYTES);
    const cipher = createCipheriv(CIPHER, masterKey, nonce);
    return [nonce, cipher.update(plain), cipher.final(), cipher.getAuthTag()];
  }

  function decrypt(id: string, bytes: Buffer): Buffer {
    const key = keys.get(id);
    if (!key) {
      throw new SetupError(
        `The database holds values sealed with master key ${id}, but PURSER_MASTER_KEY is key ${keyId}. ` +
          'Set the right key, or add the old one to PURSER_PREVIOUS_MASTER_KEYS.',
      );
    }

    const decipher = createDecipheriv(CIPHER, key, bytes.subarray(0, NONCE_BYTES));
    decipher.setAuthTag(bytes.subarray(-TAG_BYTES));
    return Buffer.concat([decipher.update(bytes.subarray(NONCE_BYTES, -TAG_BYTES)), decipher.final()]);
  }

  function seal(plain: string | Uint8Array): string {
    return `${keyId}:${Buffer.concat(encrypt(plain)).toString('base64')}`;
  }

  function open(sealed: string): Buffer {
    const [id = '', encoded = ''] = sealed.split(':');
    return decrypt(id, Buffer.from(encoded, 'base64'));
  }

  return {
    keyId,
    seal,
    open,
    sealShort: (text) => seal(Buffer.concat([DEFLATED, deflateRawSync(text, SMALL_WINDOW)])),
    openText(sealed) {
      const plain = open(sealed);
      return (plain[0] === DEFLATED[0] ? inflateRawSync(plain.subarray(1), SMALL_WINDOW) : plain).toString(
        'utf8',
      );
    },
    digest: (text) => createHmac('sha256', masterKey).update(`digest ${text}`).digest('hex').slice(0, 32),
    sealBytes: (plain) => Buffer.concat([Buffer.from(`${keyId}:`), ...encrypt(plain)]),
    openBytes: (sealed) =>
      decrypt(sealed.toString('latin1', 0, KEY_ID_LENGTH), sealed.subarray(KEY_ID_LENGTH + 1)),
  };
}
