import { readFile } from 'node:fs/promises';
import { cached } from '../src/platform/cached.js';
import { describeError, SetupError } from '../src/platform/errors.js';
import { createTransit, type Transit } from '../src/platform/transit.js';
import { MASTER_KEY_BYTES, masterKeyIn, type Settings } from './settings.js';

const TOKEN_REUSE_MS = 1000;

export const TRANSIT_SETTINGS = [
  'PURSER_TRANSIT_URL',
  'PURSER_TRANSIT_TOKEN',
  'PURSER_TRANSIT_TOKEN_FILE',
  'PURSER_TRANSIT_MOUNT',
  'PURSER_TRANSIT_NAMESPACE',
  'PURSER_TRANSIT_MASTER_KEY_NAME',
] as const;

type TransitSettings = Pick<Settings, (typeof TRANSIT_SETTINGS)[number]>;

export function transitOf(settings: TransitSettings): Transit | undefined {
  const { PURSER_TRANSIT_URL: url, PURSER_TRANSIT_TOKEN: given, PURSER_TRANSIT_TOKEN_FILE: file } = settings;
  if (!url) return undefined;
  if (!given === !file)
    throw new SetupError(
      'PURSER_TRANSIT_URL needs exactly one of PURSER_TRANSIT_TOKEN and PURSER_TRANSIT_TOKEN_FILE.',
    );
  const token = cached(TOKEN_REUSE_MS, async () => given ?? (await readFile(file ?? '', 'utf8')).trim());
  return createTransit({
    url,
    mount: settings.PURSER_TRANSIT_MOUNT,
    namespace: settings.PURSER_TRANSIT_NAMESPACE,
    token,
  });
}

/** The plaintext of a ciphertext may be the key's bytes, or the text that the setting would otherwise hold. */
export async function openMasterKey(settings: TransitSettings, key: Buffer | string): Promise<Buffer> {
  if (typeof key !== 'string') return key;
  const transit = transitOf(settings);
  if (!transit)
    throw new SetupError('A master key is a transit ciphertext, so PURSER_TRANSIT_URL must be set.');
  const plain = await transit.decrypt(settings.PURSER_TRANSIT_MASTER_KEY_NAME, key).catch((error) => {
    throw new SetupError(
      `A master key cannot be decrypted under PURSER_TRANSIT_MASTER_KEY_NAME. ${describeError(error)}`,
    );
  });
  const opened = plain.length === MASTER_KEY_BYTES ? plain : masterKeyIn(plain.toString().trim());
  if (!opened)
    throw new SetupError(
      `A master key's ciphertext must hold ${MASTER_KEY_BYTES} bytes, as they are or in hex or base64.`,
    );
  return opened;
}
