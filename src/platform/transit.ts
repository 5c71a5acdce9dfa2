// The transit engine of OpenBao or HashiCorp Vault, which signs with keys that it never gives out.

import { constants, createCipheriv, publicEncrypt, randomBytes } from 'node:crypto';
import { request } from 'undici';
import { z } from 'zod';
import { describeError, Unavailable } from './errors.js';

/** Below a quick step's own limit, so that the step ends with the cause. */
const TIMEOUT_MS = 5000;
/** The first read of the wrapping key makes it, and finding a 4,096-bit RSA key takes a random time of many seconds. */
const WRAPPING_KEY_TIMEOUT_MS = 90_000;
/** Rotating an Ed25519 key makes another key, with another address. */
const KEY_VERSION = 1;
/** The initial value of AES key wrap with padding (RFC 5649). */
const WRAP_IV = Buffer.from('a65959a6', 'hex');

export interface TransitSettings {
  url: string;
  mount: string;
  namespace?: string | undefined;
  token(): Promise<string>;
}

export interface TokenLife {
  /** Infinite for a token that never expires. */
  secondsLeft: number;
  /** Of what it is issued or renewed for. */
  shareLeft: number;
  isRenewable: boolean;
}

/** Every failure is `Unavailable`: a sealed engine and a token that has run out are both mended while work waits. */
export interface Transit {
  sign(name: string, message: Uint8Array): Promise<Buffer>;
  /** Makes an Ed25519 key, and returns its public key. */
  createKey(name: string): Promise<Buffer>;
  /** `key` is an Ed25519 key in PKCS #8. */
  importKey(name: string, key: Buffer): Promise<void>;
  decrypt(name: string, ciphertext: string): Promise<Buffer>;
  tokenLife(): Promise<TokenLife>;
  renewToken(): Promise<unknown>;
}

const errorBody = z.object({ errors: z.array(z.string()) });
/** Transit writes `vault:v1:` before a signature. */
const signed = z.object({
  signature: z.string().transform((text) => Buffer.from(text.replace(/^.*:/, ''), 'base64')),
});
const keyVersions = z.object({ keys: z.object({ [KEY_VERSION]: z.object({ public_key: z.base64() }) }) });

const tokenData = z.object({
  ttl: z.number(),
  creation_ttl: z.number(),
  renewable: z.boolean().default(false),
});

export function createTransit({ url, mount, namespace, token }: TransitSettings): Transit {
  async function ask(path: string, body?: object): Promise<unknown> {
    const response = await request(`${url}/v1/${path.startsWith('auth/') ? path : `${mount}/${path}`}`, {
      method: body ? 'POST' : 'GET',
      headers: { 'x-vault-token': await token(), 'x-vault-namespace': namespace },
      body: body && JSON.stringify(body),
      signal: AbortSignal.timeout(path === 'wrapping_key' ? WRAPPING_KEY_TIMEOUT_MS : TIMEOUT_MS),
    });
    const answer = await response.body.json().catch(() => undefined);
    if (response.statusCode < 300) return (answer as { data?: unknown } | undefined)?.data;
    throw new Error(
      `it answered ${response.statusCode} ${errorBody.safeParse(answer).data?.errors.join('; ').slice(0, 300) ?? ''}`,
    );
  }

  function call<Answer>(schema: z.ZodType<Answer>, path: string, body?: object): Promise<Answer> {
    return ask(path, body)
      .then((data) => schema.parse(data))
      .catch((error) => {
        throw new Unavailable(`The signer at PURSER_TRANSIT_URL is unavailable: ${describeError(error)}`);
      });
  }

  return {
    async sign(name, message) {
      const input = Buffer.from(message).toString('base64');
      return (await call(signed, `sign/${name}`, { input, key_version: KEY_VERSION })).signature;
    },
    async tokenLife() {
      const { ttl, creation_ttl, renewable: isRenewable } = await call(tokenData, 'auth/token/lookup-self');
      if (creation_ttl === 0) return { secondsLeft: Number.POSITIVE_INFINITY, shareLeft: 1, isRenewable };
      return { secondsLeft: ttl, shareLeft: ttl / creation_ttl, isRenewable };
    },

    renewToken: () => call(z.unknown(), 'auth/token/renew-self', {}),

    async createKey(name) {
      await call(z.unknown(), `keys/${name}`, { type: 'ed25519' });
      return Buffer.from((await call(keyVersions, `keys/${name}`)).keys[KEY_VERSION].public_key, 'base64');
    },
    async importKey(name, key) {
      const { public_key } = await call(z.object({ public_key: z.string() }), 'wrapping_key');
      const wrapper = randomBytes(32);
      const cipher = createCipheriv('id-aes256-wrap-pad', wrapper, WRAP_IV);
      const wrapped = Buffer.concat([
        publicEncrypt(
          { key: public_key, padding: constants.RSA_PKCS1_OAEP_PADDING, oaepHash: 'sha256' },
          wrapper,
        ),
        cipher.update(key),
        cipher.final(),
      ]);
      await call(z.unknown(), `keys/${name}/import`, {
        type: 'ed25519',
        hash_function: 'SHA256',
        ciphertext: wrapped.toString('base64'),
      });
    },
    async decrypt(name, ciphertext) {
      return Buffer.from(
        (await call(z.object({ plaintext: z.base64() }), `decrypt/${name}`, { ciphertext })).plaintext,
        'base64',
      );
    },
  };
}
