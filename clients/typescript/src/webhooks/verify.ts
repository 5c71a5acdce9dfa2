import { createHmac, timingSafeEqual } from 'node:crypto';
import type { WebhookFormatName } from '../../../../src/contracts/schemas/org.js';
import { PurserError } from '../errors.js';
import type { WebhookEvents } from './events.js';

const DEFAULT_TOLERANCE_SECONDS = 300;
const HEX_SIGNATURE = /^[0-9a-f]{64}$/i;
const STANDARD_SIGNATURE = /^v1,[A-Za-z0-9+/]{43}=$/;

export type VerificationFailure =
  | 'invalid_body'
  | 'invalid_secret'
  | 'missing_header'
  | 'malformed_header'
  | 'stale_timestamp'
  | 'wrong_signature';

/** The request is not to be trusted. Answer it with a 400. */
export class WebhookVerificationError extends PurserError {
  override readonly name: string = 'WebhookVerificationError';

  constructor(
    readonly reason: VerificationFailure,
    message: string,
  ) {
    super(message);
  }
}

export interface WebhookRequest<Format extends WebhookFormatName = WebhookFormatName> {
  /** The body exactly as it came, before any JSON parser. */
  body: string | Uint8Array | ArrayBuffer;
  /** Those of `fetch`, of Node or of a plain object, in any case of letters. */
  headers: { get(name: string): string | null } | Record<string, string | string[] | undefined>;
  /** The signing secret, or several of which one must fit. */
  secret: string | string[];
  /** Default: `standard`. */
  format?: Format;
  /** How far a signed timestamp may be from this machine's clock. Default: 300. */
  toleranceSeconds?: number;
}

type ReadHeader = (name: string) => string;

/** What a request's headers claim: that `prefix` and the body have one of these signatures. */
interface Claim {
  signatures: Buffer[];
  prefix: string;
  timestamp?: number;
}

function headerReader(headers: WebhookRequest['headers']): ReadHeader {
  return (name) => {
    const value =
      typeof headers?.get === 'function'
        ? headers.get(name)
        : Object.entries(headers ?? {}).find(([given]) => given.toLowerCase() === name.toLowerCase())?.[1];
    if (value) return String(Array.isArray(value) ? value.join(' ') : value).trim();
    const message = `The header ${name} is missing. Is "format" that of the webhook?`;
    throw new WebhookVerificationError('missing_header', message);
  };
}

function malformed(name: string, form: string): WebhookVerificationError {
  return new WebhookVerificationError('malformed_header', `The header ${name} must hold ${form}.`);
}

function seconds(header: ReadHeader, name: string): number {
  if (!/^[1-9]\d{0,14}$/.test(header(name))) throw malformed(name, 'a time in Unix seconds');
  return Number(header(name));
}

function hexClaim(name: string, text: string): Claim {
  if (!HEX_SIGNATURE.test(text)) throw malformed(name, 'a signature of 64 hex digits');
  return { signatures: [Buffer.from(text, 'hex')], prefix: '' };
}

const CLAIMS: Record<WebhookFormatName, (header: ReadHeader) => Claim> = {
  standard(header) {
    const signatures = header('webhook-signature')
      .split(' ')
      .filter((entry) => STANDARD_SIGNATURE.test(entry))
      .map((entry) => Buffer.from(entry.slice('v1,'.length), 'base64'));
    if (signatures.length === 0) throw malformed('webhook-signature', '"v1," and 32 bytes in base64');
    const timestamp = seconds(header, 'webhook-timestamp');
    return { signatures, timestamp, prefix: `${header('webhook-id')}.${timestamp}.` };
  },
  fixer: (header) => hexClaim('Fixer-Signature', header('Fixer-Signature').replace(/^sha256=/, '')),
  fervus: (header) => hexClaim('Fervus-Signature', header('Fervus-Signature')),
  x402layer(header) {
    const claim = hexClaim('X-X402-Signature', header('X-X402-Signature'));
    const timestamp = seconds(header, 'X-X402-Timestamp');
    return { ...claim, timestamp, prefix: `${timestamp}.` };
  },
  slack: (header) => CLAIMS.standard(header),
  agentwallex: (header) => hexClaim('X-AgentWallex-Signature', header('X-AgentWallex-Signature')),
};

/** Anyone can sign with an empty key, which is what an unset variable or a lax base64 decoder would give. */
function keyOf(format: WebhookFormatName, secret: unknown): Buffer {
  const text = typeof secret === 'string' ? secret.trim() : '';
  if (!text) throw new WebhookVerificationError('invalid_secret', 'The signing secret is missing or empty.');
  if (format !== 'standard' && format !== 'slack') return Buffer.from(text);
  const key = Buffer.from(text.slice('whsec_'.length), 'base64');
  if (key.length >= 24 && text === `whsec_${key.toString('base64')}`) return key;
  const message = 'A standard signing secret is "whsec_" and at least 24 bytes in padded base64.';
  throw new WebhookVerificationError('invalid_secret', message);
}

function bytesOf(body: unknown): Buffer {
  if (typeof body === 'string') return Buffer.from(body);
  if (ArrayBuffer.isView(body)) return Buffer.from(body.buffer, body.byteOffset, body.byteLength);
  if (Object.prototype.toString.call(body) === '[object ArrayBuffer]')
    return Buffer.from(body as ArrayBuffer);
  throw new WebhookVerificationError(
    'invalid_body',
    'The body must be the raw text or bytes of the request, not a parsed object. In express, use express.raw({ type: "application/json" }).',
  );
}

function checkAge(timestamp: number, toleranceSeconds: number): void {
  const distance = Math.abs(Math.floor(Date.now() / 1000) - timestamp);
  if (distance <= toleranceSeconds) return;
  const message = `The signed time is ${distance} s from this machine's clock, and ${toleranceSeconds} s are allowed.`;
  throw new WebhookVerificationError('stale_timestamp', message);
}

/** Returns the event of a webhook request whose signature is valid, and throws otherwise. */
export function verifyWebhook<Format extends WebhookFormatName = 'standard'>(
  request: WebhookRequest<Format>,
): WebhookEvents[Format] {
  const { format = 'standard', toleranceSeconds = DEFAULT_TOLERANCE_SECONDS } = request;
  if (!Object.hasOwn(CLAIMS, format)) {
    throw new PurserError(`The format must be one of ${Object.keys(CLAIMS).join(', ')}.`);
  }
  const body = bytesOf(request.body);
  const keys = [request.secret].flat().map((secret) => keyOf(format, secret));
  const { signatures, prefix, timestamp } = CLAIMS[format](headerReader(request.headers));
  const isSigned = keys.some((key) => {
    const expected = createHmac('sha256', key).update(prefix).update(body).digest();
    return signatures.some((signature) => timingSafeEqual(signature, expected));
  });
  if (!isSigned) {
    const message = 'The signature does not fit. Check the secret, and that the body is unchanged.';
    throw new WebhookVerificationError('wrong_signature', message);
  }
  if (timestamp !== undefined) checkAge(timestamp, toleranceSeconds);
  try {
    return JSON.parse(body.toString());
  } catch {
    throw new WebhookVerificationError('invalid_body', 'The body is signed but is not JSON.');
  }
}
