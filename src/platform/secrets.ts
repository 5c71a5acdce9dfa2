import { createCipheriv, createDecipheriv, createHash, randomBytes } from 'node:crypto';
import { SetupError } from './errors.js';

const CIPHER = 'aes-256-gcm';
const NONCE_BYTES = 12;
const TAG_BYTES = 16;

/**
 * Encrypts what must not be readable in a database dump. A sealed value is `<key id>:<base64>` and goes
 * in a column of the SQL type `sealed`, by which master-key rotation finds it.
 */
export interface Vault {
  /** The id of the key that seals. */
  readonly keyId: string;
  seal(plain: string | Uint8Array): string;
  open(sealed: string): Buffer;
  openText(sealed: string): string;
}

function keyIdOf(key: Buffer): string {
  return createHash('sha256').update('purser key id').update(key).digest('hex').slice(0, 8);
}

/** `previousKeys` only open; they keep old values readable during a rotation. */
export function createVault(masterKey: Buffer, previousKeys: Buffer[] = []): Vault {
  const keyId = keyIdOf(masterKey);
  const keys = new Map([masterKey, ...previousKeys].map((key) => [keyIdOf(key), key]));

  function seal(plain: string | Uint8Array): string {
    const nonce = randomBytes(NONCE_BYTES);
    const cipher = createCipheriv(CIPHER, masterKey, nonce);
    const bytes = Buffer.concat([nonce, cipher.update(plain), cipher.final(), cipher.getAuthTag()]);
    return `${keyId}:${bytes.toString('base64')}`;
  }

  function open(sealed: string): Buffer {
    const [id = '', encoded = ''] = sealed.split(':');
    const key = keys.get(id);
    if (!key) {
      throw new SetupError(
        `The database holds values sealed with master key ${id}, but PURSER_MASTER_KEY is key ${keyId}. ` +
          'Set the right key, or add the old one to PURSER_PREVIOUS_MASTER_KEYS.',
      );
    }
    const bytes = Buffer.from(encoded, 'base64');
    const decipher = createDecipheriv(CIPHER, key, bytes.subarray(0, NONCE_BYTES));
    decipher.setAuthTag(bytes.subarray(-TAG_BYTES));
    return Buffer.concat([decipher.update(bytes.subarray(NONCE_BYTES, -TAG_BYTES)), decipher.final()]);
  }

  return { keyId, seal, open, openText: (sealed) => open(sealed).toString('utf8') };
}
